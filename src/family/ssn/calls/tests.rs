use std::collections::BTreeMap;

use proptest::prelude::*;
use uuid::Uuid;

use super::call::{Call, CallKey, Part, Source};
use super::fields::{Field, Value};
use super::statement::Statement;
use crate::model::{MessageId, Principal, Time, Versioned, seeded};

const FIELDS: [Field; 4] = [Field::Berth, Field::Flag, Field::ShipName, Field::WasteDelivery];

/// A message that states its own number in each field whose bit is set in `stated`.
fn part(number: u64, minute: i64, stated: u8) -> Part {
    let as_of = Time::from_timestamp(minute * 60, 0).unwrap();
    let mut values = BTreeMap::new();
    for (bit, field) in FIELDS.into_iter().enumerate() {
        if stated & (1 << bit) != 0 {
            values.insert(field, Value::Text(number.to_string()));
        }
    }
    Part {
        source: Source {
            number,
            message: MessageId::from_uuid(Uuid::from_u128(number.into())),
            from: "PORFIRAU01".into(),
            country: "FI".into(),
            as_of,
            received_at: as_of,
            late: Vec::new(),
            is_legacy: false,
            cancels: false,
            extra_bytes: 0,
        },
        statement: Statement {
            ship_call_id: "1".into(),
            sent_at: as_of,
            cancels: false,
            values,
            extras: BTreeMap::new(),
        },
    }
}

fn merged(parts: &[Part]) -> Call {
    let key = CallKey {
        owner: Principal::new("authority", "NCAFIHEL1"),
        test_id: None,
        ship_call_id: "1".into(),
    };
    let mut call = Call::new(Uuid::nil(), key);
    for part in parts {
        call.merge(&part.source, &part.statement);
    }
    call
}

fn parts_and_a_shuffle() -> impl Strategy<Value = (Vec<Part>, Vec<Part>)> {
    prop::collection::vec((0..4_i64, 0..16_u8), 1..10).prop_flat_map(|messages| {
        let numbered = (1..).zip(messages);
        let parts: Vec<Part> = numbered
            .map(|(number, (minute, stated))| part(number, minute, stated))
            .collect();
        (Just(parts.clone()), Just(parts).prop_shuffle())
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_order_of_merging_does_not_matter((parts, shuffled) in parts_and_a_shuffle()) {
        let call = merged(&parts);
        prop_assert_eq!(&call, &merged(&shuffled));
        prop_assert_eq!(&call, &Call::from_stored(&call.to_stored().unwrap()).unwrap());
        for field in FIELDS {
            let stating = parts.iter().filter(|part| part.statement.values.contains_key(&field));
            let latest = stating.max_by_key(|part| (part.source.as_of, part.source.number));
            prop_assert_eq!(call.value(field), latest.map(|part| &part.statement.values[&field]));
        }
    }
}

#[test]
fn a_record_does_not_grow_with_its_history() {
    let size_after = |count| {
        let parts: Vec<Part> = (0..count)
            .map(|index| part(1000 + index, 0, 1 << (index % 4)))
            .collect();
        merged(&parts).to_stored().unwrap().len()
    };
    // Only the count of the history's bytes gains digits.
    assert!(size_after(4000) <= size_after(4) + 3);
}
