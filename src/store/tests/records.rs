use futures_util::future::join_all;

use super::*;
use crate::model::{Facts, Record, RecordChange, RecordField, RecordKey, RecordPart, RecordQuery, View};

on_every_store!(
    no_change_to_a_record_is_lost_however_many_come_at_once,
    records_are_found_by_value_range_and_view_in_pages,
    a_record_keeps_its_messages_until_it_is_deleted,
    a_further_viewer_sees_a_messages_deliveries,
);

fn key(key: &str) -> RecordKey {
    RecordKey {
        kind: "call".into(),
        key: key.into(),
    }
}

fn change(change: RecordChange) -> Effect {
    Effect::Record(Box::new(change))
}

fn viewer(name: &str) -> Principal {
    Principal::new("test", name)
}

async fn no_change_to_a_record_is_lost_however_many_come_at_once(store: Store) {
    let count_up = |tx: &mut Tx<'_>| {
        let new = || Record {
            id: Uuid::now_v7(),
            key: key("counter"),
            document: "0".into(),
            viewers: Vec::new(),
        };
        let record = tx.records().get(&key("counter"))?.unwrap_or_else(new);
        let document = (record.document.parse::<u32>().unwrap() + 1).to_string();
        tx.apply(vec![change(RecordChange::Save(
            Record { document, ..record },
            Vec::new(),
        ))])
    };
    let needs = Needs {
        records: vec![key("counter")],
        ..Needs::default()
    };
    let in_batches = join_all((0..40).map(|_| store.write_in_batch(needs.clone(), count_up)));
    let unannounced = join_all((0..20).map(|_| store.write(count_up)));
    let (in_batches, unannounced) = tokio::join!(in_batches, unannounced);
    in_batches.into_iter().chain(unannounced).for_each(Result::unwrap);
    assert_eq!(
        store
            .read(|tx| tx.records().get(&key("counter")))
            .await
            .unwrap()
            .unwrap()
            .document,
        "60"
    );
}

async fn records_are_found_by_value_range_and_view_in_pages(store: Store) {
    let save = |n: i64, port: &str| {
        let viewers = vec![viewer("everybody"), viewer(&(n % 2).to_string())];
        let record = Record {
            id: Uuid::from_u128(n as u128),
            key: key(&n.to_string()),
            document: n.to_string(),
            viewers,
        };
        change(RecordChange::Save(
            record,
            vec![RecordField {
                name: "port".into(),
                value: port.into(),
                position: n / 2,
            }],
        ))
    };
    apply(
        &store,
        (1..=9)
            .map(|n| save(n, if n < 8 { "FIRAU" } else { "FIHEL" }))
            .collect(),
    )
    .await;
    apply(&store, vec![save(3, "SESTO")]).await;

    let find = async |query: RecordQuery| {
        let all_pages = store.read(move |tx| {
            let mut query = query;
            let mut found = Vec::new();
            loop {
                let page = tx.records().find(&query)?;
                let Some((_, place)) = page.last() else {
                    return Ok(found.join(" "));
                };
                query.after = Some(*place);
                found.extend(page.into_iter().map(|(record, _)| record.document));
            }
        });
        all_pages.await.unwrap()
    };
    let in_rauma = RecordQuery {
        kind: "call".into(),
        field: "port".into(),
        values: vec!["FIRAU".into()],
        positions: i64::MIN..=i64::MAX,
        descending: false,
        view: View::All,
        after: None,
        limit: 3,
    };
    assert_eq!(find(in_rauma.clone()).await, "1 2 4 5 6 7");
    assert_eq!(
        find(RecordQuery {
            descending: true,
            positions: 1..=2,
            ..in_rauma.clone()
        })
        .await,
        "5 4 2"
    );
    assert_eq!(
        find(RecordQuery {
            view: View::of([viewer("1")]),
            ..in_rauma.clone()
        })
        .await,
        "1 5 7"
    );
    assert_eq!(
        find(RecordQuery {
            view: View::of([]),
            ..in_rauma.clone()
        })
        .await,
        ""
    );
    assert_eq!(
        find(RecordQuery {
            values: vec!["FIHEL".into(), "FIRAU".into()],
            ..in_rauma.clone()
        })
        .await,
        "1 2 4 5 6 7 8 9"
    );
    assert_eq!(
        find(RecordQuery {
            kind: "incident".into(),
            ..in_rauma
        })
        .await,
        ""
    );
}

async fn a_record_keeps_its_messages_until_it_is_deleted(store: Store) {
    let record = Record {
        id: Uuid::now_v7(),
        key: key("a"),
        document: "{}".into(),
        viewers: Vec::new(),
    };
    let id = record.id;
    let mut entries = [entry("first"), entry("second")];
    entries[0].item.message = Some("first".into());
    let parts = entries.each_ref().map(|it| RecordPart {
        record: id,
        message: it.item.id,
        document: "{}".into(),
    });
    let mut effects = vec![change(RecordChange::Save(record, Vec::new()))];
    effects.extend(entries.map(|entry| Effect::Journal(crate::model::DecidedEntry::unchecked(entry))));
    effects.extend(parts.clone().map(|part| change(RecordChange::SavePart(part))));
    apply(&store, effects).await;
    let first = parts[0].message;
    assert_eq!(
        store.read(move |tx| tx.records().parts(id, None, 9)).await.unwrap(),
        parts
    );
    assert_eq!(
        store
            .read(move |tx| tx.records().parts(id, Some(first), 9))
            .await
            .unwrap(),
        parts[1..]
    );

    let prune = async |name: Option<&str>| {
        let pruning = store.prune(Time::MAX_UTC, name.map(str::to_owned), "test".into());
        pruning.await.unwrap().pruned
    };
    assert_eq!(prune(Some("first")).await, 0);
    assert_eq!(prune(None).await, 2);
    assert_eq!(store.read(|tx| tx.records().get(&key("a"))).await.unwrap(), None);
    assert_sound(&store).await;
}

async fn a_further_viewer_sees_a_messages_deliveries(store: Store) {
    let mut entry = entry("a");
    entry.viewers.others = (0..500).map(|n| viewer(&format!("\"{n}'"))).collect();
    let outgoing = Outgoing::of("test", entry.item.id, target(), "R");
    apply(
        &store,
        vec![
            Effect::Journal(crate::model::DecidedEntry::unchecked(entry)),
            Effect::Send(outgoing),
        ],
    )
    .await;
    for (name, seen) in [("\"499'", 1), ("499", 0)] {
        let listed = store.read(move |tx| tx.deliveries(&View::of([viewer(name)]), &DeliveryFilter::default(), 9));
        assert_eq!(listed.await.unwrap().0.len(), seen, "{name}");
    }
}
