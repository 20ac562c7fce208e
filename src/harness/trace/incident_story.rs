//! An incident's trace in words. Its last line says whom to call.

use super::incident::{AckTrace, IncidentTrace, is_undelivered};
use super::story::{delivery_lines, item_line, phrase, stamp, warning_lines};
use crate::family::ssn::incidents::{IncidentItem, RecipientItem, ReportItem};

impl IncidentTrace {
    pub(super) fn lines(&self) -> Vec<String> {
        let mut lines = vec![heading(&self.incident.item)];
        for report in &self.incident.history {
            lines.extend(self.report_lines(report));
        }
        for recipient in &self.incident.recipients {
            lines.push(recipient_line(recipient));
            let copies = self.undelivered.iter();
            let own = copies.filter(|copy| copy.item.to.as_ref() == Some(&recipient.authority));
            lines.extend(own.flat_map(|copy| &copy.deliveries).flat_map(delivery_lines));
        }
        if self.incident.follows_route {
            lines.push("a later call of the ship will add its countries".into());
        }
        lines.push(conclusion(&self.incident.recipients));
        lines
    }

    fn report_lines(&self, report: &ReportItem) -> Vec<String> {
        let status = report.status.map(|status| status.to_string());
        let mut lines = vec![format!(
            "{}  report by {}: {}{}{} ({})",
            stamp(report.sent_at),
            report.from,
            report.kind,
            phrase(", ", &status),
            phrase(": ", &report.description),
            report.id
        )];
        let items = self.reports.iter().filter(|item| item.id == report.id);
        lines.extend(items.flat_map(warning_lines));
        if let Some(withdrawal) = report.withdrawn_by {
            lines.push(format!("    withdrawn since, by message {withdrawal}"));
        }
        let acks = self.acknowledgement_messages.iter();
        lines.extend(acks.filter(|ack| ack.report == report.id).flat_map(ack_lines));
        lines
    }
}

fn heading(item: &IncidentItem) -> String {
    let details = [
        phrase(", IncidentID ", &item.incident_id),
        phrase(", TestId ", &item.test_id),
        phrase(", ", &item.ship_name),
        phrase(", IMO ", &item.imo),
        phrase(", MMSI ", &item.mmsi),
    ];
    format!(
        "incident {}: {} from {}{}; {}",
        item.id,
        item.kind,
        item.from,
        details.concat(),
        item.status
    )
}

fn ack_lines(ack: &AckTrace) -> Vec<String> {
    let mut lines = vec![item_line("acknowledgement message", &ack.message.item)];
    for recipient in &ack.results {
        lines.push(format!(
            "{:28}it says of {}: {}",
            "", recipient.authority, recipient.result
        ));
    }
    lines.extend(ack.message.deliveries.iter().flat_map(delivery_lines));
    lines
}

fn recipient_line(recipient: &RecipientItem) -> String {
    let delivery = match recipient.delivery {
        Some(state) => state.to_string(),
        None if recipient.unreachable => "switched off or removed".into(),
        None => "console only".into(),
    };
    let acknowledgement = match recipient.acknowledged_at {
        Some(at) => format!(
            "acknowledged at {}{}",
            stamp(at),
            phrase(" by ", &recipient.acknowledged_by)
        ),
        None => "not acknowledged".into(),
    };
    format!(
        "recipient {} ({}): {delivery}; {acknowledgement}",
        recipient.authority, recipient.reason
    )
}

fn conclusion(recipients: &[RecipientItem]) -> String {
    if recipients.is_empty() {
        return "It has reached nobody.".into();
    }
    let mut waiting: Vec<&RecipientItem> = recipients.iter().filter(|it| it.acknowledged_at.is_none()).collect();
    if waiting.is_empty() {
        return "Every recipient has acknowledged it, and nothing is outstanding.".into();
    }
    // Those whose systems lack the report are the most urgent to call.
    waiting.sort_by_key(|recipient| !is_undelivered(recipient));
    let whom: Vec<String> = waiting.iter().map(|recipient| whom_to_call(recipient)).collect();
    format!(
        "Acknowledged by {} of {}. Whom to call: {}",
        recipients.len() - waiting.len(),
        recipients.len(),
        whom.join("; ")
    )
}

fn whom_to_call(recipient: &RecipientItem) -> String {
    let cause = if is_undelivered(recipient) {
        ", which it has not reached"
    } else {
        ""
    };
    format!("{}{cause}{}", recipient.authority, phrase(": ", &recipient.contact))
}
