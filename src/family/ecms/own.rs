//! The hub's own messages: signing one, and sending it to a technical address.

use super::header::NewHeader;
use super::signing::{sign_messages, with_header};
use super::{Ecms, FAMILY, dep};
use crate::directory::{INBOX, address_principal};
use crate::model::{DecidedEntry, Dn, Effect, Entry, Outgoing, Target};
use crate::xml::Element;

impl Ecms {
    pub(super) fn sign_own(&self, header: &NewHeader<'_>, document: Element<'_>) -> Result<String, String> {
        sign_messages(&with_header(header, document)?, &self.keys.load().signer)
    }

    /// Journals a message of the hub's, and queues it for a technical address behind that address's earlier messages.
    /// `spelled` is the address as people see it.
    pub(super) fn send_to(
        &self,
        mut entry: Entry,
        name: &str,
        reference: &str,
        address: &Dn,
        spelled: &str,
    ) -> [Effect; 2] {
        let recipient = address_principal(address);
        let item = &mut entry.item;
        item.message = Some(name.to_owned());
        item.reference = Some(reference.to_owned());
        item.sender = Some(dep::DESTINATION.into());
        item.from = Some(self.bic.to_string());
        item.to = Some(spelled.into());
        entry.viewers.audience = Some(recipient.clone());
        let receiver = percent_encoding::utf8_percent_encode(spelled, percent_encoding::NON_ALPHANUMERIC).to_string();
        let ordering_key = Some(recipient.to_string());
        let target = Target {
            recipient,
            route: INBOX.into(),
        };
        let outgoing = Outgoing {
            ordering_key,
            headers: vec![("Fairway-Receiver".into(), receiver)],
            ..Outgoing::of(FAMILY, entry.item.id, target, spelled)
        };
        [Effect::Journal(DecidedEntry::sent(entry)), Effect::Send(outgoing)]
    }
}
