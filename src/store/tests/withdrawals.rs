//! Withdrawn notifications, and the names of ships.

use super::*;
use crate::model::{DecidedEntry, Facts, Item, LatestUpdate, Outcome, View};

on_every_store!(
    the_one_before_decides_again_within_the_transaction_and_after_it,
    the_one_before_is_found_behind_many_others,
    pruning_revives_nothing_and_forgets_no_subject,
    a_withdrawal_by_another_kind_of_message_is_damage,
    a_name_goes_with_its_last_message,
    a_lost_name_is_found_and_mended,
    a_seal_that_is_written_in_parts_loses_no_name_and_no_subject,
    a_scan_obeys_the_whole_filter,
);

const SUBJECT: &str = "hazmat of the ship";

fn notification(received_at: i64, as_of: i64) -> Entry {
    let mut entry = entry("");
    entry.item.message = Some("MS2SSN_Hazmat_Not".into());
    entry.item.outcome = Outcome::Accepted;
    entry.item.received_at = at(received_at);
    entry.item.imo = Some("9074729".into());
    entry.item.ship_name = Some("Ærø".into());
    entry.viewers.owner = Some(Principal::new("test", "port"));
    entry.latest_update = Some(LatestUpdate {
        subjects: vec![SUBJECT.into()],
        as_of: at(as_of),
    });
    entry
}

/// The effects that accept a message.
fn accepting(entry: Entry) -> Vec<Effect> {
    let key = Effect::TakeKey(IdempotencyRecord {
        key: entry.item.id.to_string(),
        message: entry.item.id,
        at: at(0),
        content: [1; 32],
        exact: [2; 32],
        answer: None,
    });
    vec![key, Effect::Journal(DecidedEntry::unchecked(entry))]
}

async fn accept(store: &Store, entry: Entry) -> MessageId {
    let id = entry.item.id;
    apply(store, accepting(entry)).await;
    id
}

/// The withdrawal's id, and its effects.
fn withdrawing(message: MessageId) -> (MessageId, Vec<Effect>) {
    let mut withdrawal = entry("");
    withdrawal.item.message = Some("MS2SSN_Withdrawal_Not".into());
    withdrawal.item.outcome = Outcome::Accepted;
    let by = withdrawal.item.id;
    let mut effects = accepting(withdrawal);
    effects.push(Effect::Retract { message, by });
    (by, effects)
}

fn latest_in(tx: &mut Tx<'_>) -> StoreResult<Option<MessageId>> {
    Ok(tx.latest(SUBJECT)?.map(|outline| outline.entry.item.id))
}

async fn latest(store: &Store) -> Option<MessageId> {
    store.read(latest_in).await.unwrap()
}

async fn prune(store: &Store, before: i64, message: Option<&str>) -> usize {
    let pruning = store.prune(at(before), message.map(str::to_owned), "test".into());
    pruning.await.unwrap().pruned
}

async fn the_one_before_decides_again_within_the_transaction_and_after_it(store: Store) {
    let second = accept(&store, notification(20, 20)).await;
    let third = accept(&store, notification(30, 30)).await;
    store.seal().await.unwrap();
    let first = accept(&store, notification(40, 10)).await;

    let (by, effects) = withdrawing(third);
    let in_one_batch = store.write(move |tx| {
        let before = latest_in(tx)?;
        tx.apply(effects.clone())?;
        tx.apply(withdrawing(third).1)?;
        let after = latest_in(tx)?;
        let withdrawn_by = tx.outline(third)?.unwrap().entry.item.withdrawn_by;
        Ok([before, after, withdrawn_by])
    });
    assert_eq!(in_one_batch.await.unwrap(), [Some(third), Some(second), Some(by)]);

    apply(&store, withdrawing(second).1).await;
    assert_eq!(latest(&store).await, Some(first));
    store.seal().await.unwrap();
    store.reindex(|_| {}).await.unwrap();
    assert_eq!(latest(&store).await, Some(first));
    apply(&store, withdrawing(first).1).await;
    assert_eq!(latest(&store).await, None);

    // This one ranks below the withdrawn message that the table names.
    let late = accept(&store, notification(50, 5)).await;
    assert_eq!(latest(&store).await, Some(late));
    store.seal().await.unwrap();
    assert_eq!(latest(&store).await, Some(late));
    assert_sound(&store).await;
}

async fn the_one_before_is_found_behind_many_others(store: Store) {
    let wanted = accept(&store, notification(100, 100)).await;
    let backdated = (0..600).flat_map(|n| accepting(notification(200 + n, 50)));
    apply(&store, backdated.collect()).await;
    let withdrawn = accept(&store, notification(900, 900)).await;
    apply(&store, withdrawing(withdrawn).1).await;
    assert_eq!(latest(&store).await, Some(wanted));
    store.seal().await.unwrap();
    assert_eq!(latest(&store).await, Some(wanted));
}

async fn pruning_revives_nothing_and_forgets_no_subject(store: Store) {
    let withdrawn = accept(&store, notification(20, 20)).await;
    let kept = accept(&store, notification(40, 10)).await;
    apply(&store, withdrawing(withdrawn).1).await;

    assert_eq!(prune(&store, 30, Some("MS2SSN_Withdrawal_Not")).await, 1);
    assert_eq!(latest(&store).await, Some(kept));
    assert_sound(&store).await;
    assert_eq!(prune(&store, 30, None).await, 1);
    assert_eq!(latest(&store).await, Some(kept));
    assert_sound(&store).await;
}

async fn a_withdrawal_by_another_kind_of_message_is_damage(store: Store) {
    let message = accept(&store, notification(1, 1)).await;
    let by = accept(&store, notification(2, 2)).await;
    apply(&store, vec![Effect::Retract { message, by }]).await;
    assert_eq!(store.check().await.unwrap()[0].part, "withdrawals");
}

async fn names(store: &Store) -> Vec<String> {
    let query = NameQuery {
        test_id: None,
        name: Item::SHIP_NAME.term("ae"),
        is_beginning: true,
        view: View::of([Principal::new("test", "port")]),
        widely_seen_message: "",
        wider_view: View::All,
        after: None,
        limit: 10,
    };
    let found = store.read(move |tx| tx.named_ships(&query)).await.unwrap();
    found.into_iter().map(|ship| ship.name.value).collect()
}

async fn a_name_goes_with_its_last_message(store: Store) {
    accept(&store, notification(10, 10)).await;
    assert_eq!(names(&store).await, ["aero"]);
    store.seal().await.unwrap();
    accept(&store, notification(20, 20)).await;
    assert_eq!(names(&store).await, ["aero"]);

    assert_eq!(prune(&store, 15, None).await, 1);
    assert_eq!(names(&store).await, ["aero"]);
    assert_sound(&store).await;
    assert_eq!(prune(&store, 25, None).await, 1);
    assert!(names(&store).await.is_empty());
}

async fn a_lost_name_is_found_and_mended(store: Store) {
    accept(&store, notification(10, 10)).await;
    store.seal().await.unwrap();
    let rename = |tx: &mut Tx<'_>| tx.execute("UPDATE ship_names SET name = ?1", &[&sql::CellRef::Blob(b"aeon")]);
    store.write(rename).await.unwrap();
    assert_eq!(store.check().await.unwrap()[0].part, "ship names");
    store.reindex(|_| {}).await.unwrap();
    assert_eq!(names(&store).await, ["aero"]);
    assert_sound(&store).await;
}

async fn a_seal_that_is_written_in_parts_loses_no_name_and_no_subject(store: Store) {
    let ships = 700;
    let of_ship = |ship: i64| {
        let mut entry = notification(10, 10);
        entry.item.imo = Some(ship.to_string());
        entry.item.call_sign = Some(format!("OX{ship}"));
        entry.viewers.caller = Some(Principal::new("test", "dispatcher"));
        entry.latest_update = Some(LatestUpdate {
            subjects: vec![format!("ship {ship}")],
            as_of: at(10),
        });
        accepting(entry)
    };
    apply(&store, (0..ships).flat_map(of_ship).collect()).await;
    store.seal().await.unwrap();
    for (table, rows) in [
        ("seals", 1),
        ("unsealed", 0),
        ("latest", ships),
        ("ship_names", 4 * ships),
    ] {
        let count = store.read(move |tx| tx.number(&format!("SELECT count(*) FROM {table}"), &[]));
        assert_eq!(count.await.unwrap(), Some(rows), "{table}");
    }
    assert_sound(&store).await;
}

async fn a_scan_obeys_the_whole_filter(store: Store) {
    let flag = crate::model::SearchField {
        name: "flag",
        label: "",
    };
    let dialogue = crate::model::DialogueId::of_request(MessageId::generate());
    let mut wanted = notification(1, 1);
    wanted.item.dialogue = Some(dialogue);
    wanted.terms.push(flag.term("DK"));
    let wanted = accept(&store, wanted).await;
    accept(&store, entry("another")).await;

    let changes: [&dyn Fn(&mut Filter); 4] = [
        &|filter| filter.dialogue = Some(dialogue),
        &|filter| filter.terms.push(flag.term("DK")),
        &|filter| filter.terms.push(Item::SHIP_NAME.term("AERO")),
        &|filter| filter.name_or_type = Some("hazmat".into()),
    ];
    for change in changes {
        let mut filter = Filter::default();
        change(&mut filter);
        let mut scan = store.scan(filter);
        assert_eq!(scan.next().await.unwrap().map(|entry| entry.item.id), Some(wanted));
        assert_eq!(scan.next().await.unwrap(), None);
    }
}
