use std::sync::Arc;

use proptest::prelude::*;
use uuid::Uuid;

use super::*;
use crate::directory::Context;
use crate::model::{Answer, DeliveryId, DeliveryState, DialogueId, IdempotencyRecord, MessageId, Raw, Time};
use crate::xml::Tree;

/// A store that holds nothing.
struct Empty;

impl Facts for Empty {
    fn now(&self) -> Time {
        Time::UNIX_EPOCH
    }
    fn idempotency_record(&mut self, _: &str) -> StoreResult<Option<IdempotencyRecord>> {
        Ok(None)
    }
    fn latest(&mut self, _: &str) -> StoreResult<Option<crate::model::Outline>> {
        Ok(None)
    }
    fn dialogue(&mut self, _: DialogueId) -> StoreResult<Option<Dialogue>> {
        Ok(None)
    }
    fn outline(&mut self, _: MessageId) -> StoreResult<Option<crate::model::Outline>> {
        Ok(None)
    }
    fn delivery_state(&mut self, _: DeliveryId) -> StoreResult<Option<DeliveryState>> {
        Ok(None)
    }
    fn deliveries_of_messages(&mut self, _: &[MessageId]) -> StoreResult<Vec<crate::model::DeliveryProgress>> {
        Ok(Vec::new())
    }
    fn deliveries_on(&mut self, _: &str) -> StoreResult<Vec<(crate::model::Principal, DeliveryState)>> {
        Ok(Vec::new())
    }
    fn has_pending_delivery(&mut self, _: &str) -> StoreResult<bool> {
        Ok(false)
    }
    fn records(&mut self) -> &mut dyn crate::model::Records {
        unreachable!("these messages keep no record")
    }
}

static SSN: std::sync::LazyLock<Ssn> = std::sync::LazyLock::new(|| {
    let no_files: Sources = Arc::new(|_| Err(String::new()));
    Ssn::new(&Config::default(), &no_files, None).unwrap()
});

/// Authority `AUT{n}` stands below `parents[n]`, if that is an earlier one.
fn directory(parents: &[usize], dispatching: u8) -> Arc<Directory> {
    let authority = |(n, &parent): (usize, &usize)| {
        let parent = if parent < n {
            format!("parent = 'AUT{parent}'")
        } else {
            String::new()
        };
        let dispatch = if dispatching & (1 << n) != 0 {
            ", 'dispatch'"
        } else {
            ""
        };
        format!(
            "[[authority]]\nid = 'AUT{n}'\nrole = 'NCA'\nlocation = 'ESMAD'\npermissions = ['notify:*'{dispatch}]\n{parent}\n"
        )
    };
    let text: String = parents.iter().enumerate().map(authority).collect();
    Arc::new(
        Directory::parse(&text, &Context::of(&Config::default()))
            .unwrap()
            .directory,
    )
}

fn post(directory: Arc<Directory>, caller: usize, bytes: Vec<u8>) -> Answer {
    let caller = Ok(Caller::Authority(Arc::clone(
        directory.authority(&format!("AUT{caller}")).unwrap(),
    )));
    let raw = Raw {
        bytes: bytes.into(),
        ..Raw::default()
    };
    match SSN.admit(Arrival {
        id: MessageId::from_uuid(Uuid::max()),
        ..Arrival::new(Time::UNIX_EPOCH, directory, caller, raw)
    }) {
        Admission::Answered(answer) => answer,
        Admission::Pending(pending) => match pending.settle(&mut Empty).unwrap() {
            crate::family::Settled::Verdict(verdict) => verdict.answer,
            _ => panic!("a notification is settled at once"),
        },
    }
}

fn notification(sender: usize, from: usize) -> Vec<u8> {
    let sender = format!("AUT{sender}");
    let body = r#"<Notification><VesselIdentification IMONumber="9074729"/></Notification>"#;
    write_message(
        "MS2SSN_Hazmat_Not",
        &Header::new("n-1", Time::UNIX_EPOCH, &sender, HUB),
        &format!("AUT{from}"),
        body,
    )
    .into()
}

proptest! {
    #![proptest_config(crate::model::seeded(256))]

    #[test]
    fn only_the_originator_or_a_dispatcher_above_it_is_heard(
        parents in prop::collection::vec(0..6usize, 6), dispatching: u8, sender in 0..6usize, from in 0..6usize
    ) {
        let mut lineage = std::iter::successors(Some(from), |&n| Some(parents[n]).filter(|&parent| parent < n));
        let expected = match (sender == from, lineage.any(|n| n == sender), dispatching & (1 << sender) != 0) {
            (true, ..) | (_, true, true) => None,
            (_, true, false) => Some("may-not-dispatch"),
            (_, false, _) => Some("not-a-parent"),
        };
        let answer = post(directory(&parents, dispatching), sender, notification(sender, from));
        prop_assert_eq!(answer.rule(), expected);
    }

    #[test]
    fn a_damaged_message_always_gets_a_valid_receipt(changes in prop::collection::vec((any::<usize>(), any::<u8>()), 1..4)) {
        let mut bytes = notification(0, 0);
        for (at, byte) in changes {
            let at = at % bytes.len();
            bytes[at] = byte;
        }
        let answer = post(directory(&[0], 0), 0, bytes);
        let tree = Tree::parse(&answer.body, xml::Limits::NONE).unwrap();
        prop_assert_eq!(SSN.catalogue.validate("Port", tree.root().unwrap()), Ok(()));
    }
}
