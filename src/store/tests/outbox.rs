use super::*;
use crate::model::DeliveryState;
use crate::store::Actor;

on_every_store!(
    a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing,
    an_ordering_key_goes_one_at_a_time_and_a_dead_delivery_frees_it,
    a_discarded_delivery_keeps_its_turn_until_its_attempt_or_its_lease_ends,
    a_lease_does_not_read_a_large_body,
    resending_goes_in_steps_and_keeps_the_order,
    every_waiting_target_is_listed_once,
);

async fn state(store: &Store, id: DeliveryId) -> DeliveryState {
    store.read(move |tx| tx.delivery(id)).await.unwrap().unwrap().state
}

fn bodies(leased: &[Leased]) -> Vec<&[u8]> {
    leased.iter().map(|leased| leased.body.as_deref().unwrap()).collect()
}

async fn a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing(store: Store) {
    let id = send(&store, "a", None).await;
    let first = store
        .write(|tx| tx.lease(&target(), 10, usize::MAX, Duration::ZERO))
        .await
        .unwrap();
    let second = lease(&store).await;
    assert!(lease(&store).await.is_empty());
    settle(&store, &first[0], Next::Dead).await;
    assert_eq!(state(&store, id).await, DeliveryState::Pending);
    settle(&store, &second[0], Next::Delivered).await;
    assert_eq!(state(&store, id).await, DeliveryState::Delivered);
}

async fn an_ordering_key_goes_one_at_a_time_and_a_dead_delivery_frees_it(store: Store) {
    let first = send(&store, "a", Some("key")).await;
    send(&store, "b", Some("key")).await;
    send(&store, "c", Some("key")).await;
    let leased = lease(&store).await;
    assert_eq!(bodies(&leased), [b"a"]);
    settle(&store, &leased[0], Next::Dead).await;
    let leased = lease(&store).await;
    assert_eq!(bodies(&leased), [b"b"]);

    assert_eq!(
        store
            .resend_all(&target().recipient, &Actor::named("test"))
            .await
            .unwrap(),
        Resent {
            resent: 0,
            overtaken: 1
        }
    );
    let resent = store.write(move |tx| {
        tx.delivery(first)
            .and_then(|dead| tx.resend(&dead.unwrap(), &Actor::named("test")))
    });
    assert!(resent.await.unwrap());
    assert!(lease(&store).await.is_empty(), "b is still under way");
    settle(&store, &leased[0], Next::Delivered).await;
    let leased = lease(&store).await;
    assert_eq!((bodies(&leased), leased[0].out_of_order), (vec![&b"a"[..]], true));
}

async fn every_waiting_target_is_listed_once(store: Store) {
    let targets = [("A", "in"), ("A", "out"), ("B", "in"), ("C", "out")].map(|(recipient, route)| Target {
        recipient: Principal::new("test", recipient),
        route: route.into(),
    });
    for target in targets.iter().chain(&targets) {
        let entry = entry("");
        let outgoing = Outgoing::of("test", entry.item.id, target.clone(), "R");
        apply(
            &store,
            vec![
                Effect::Journal(crate::model::DecidedEntry::unchecked(entry)),
                Effect::Send(outgoing),
            ],
        )
        .await;
    }
    let waiting = store.read(|tx| tx.waiting_targets()).await.unwrap();
    let mut listed: Vec<Target> = waiting.into_iter().map(|(target, _)| target).collect();
    listed.sort();
    assert_eq!(listed, targets);
}

async fn discard(store: &Store, id: DeliveryId) {
    let discarded = store.write(move |tx| {
        tx.delivery(id)
            .and_then(|it| tx.discard(&it.unwrap(), true, &Actor::named("test")))
    });
    assert!(discarded.await.unwrap());
}

async fn a_discarded_delivery_keeps_its_turn_until_its_attempt_or_its_lease_ends(store: Store) {
    let first = send(&store, "a", Some("key")).await;
    let under_way = lease(&store).await;
    discard(&store, first).await;
    let second = send(&store, "b", Some("key")).await;
    send(&store, "c", Some("key")).await;
    store.pass_abandoned_turns().await.unwrap();
    assert!(lease(&store).await.is_empty());
    settle(&store, &under_way[0], Next::Delivered).await;
    assert_eq!(state(&store, first).await, DeliveryState::Expired);
    assert_eq!(bodies(&lease(&store).await), [b"b"]);

    discard(&store, second).await;
    let end_lease = "UPDATE deliveries SET due_at = 0 WHERE id = ?1";
    store.write(move |tx| tx.execute(end_lease, &[&second])).await.unwrap();
    assert!(lease(&store).await.is_empty());
    store.pass_abandoned_turns().await.unwrap();
    assert_eq!(bodies(&lease(&store).await), [b"c"]);
    assert_sound(&store).await;
}

async fn a_lease_does_not_read_a_large_body(store: Store) {
    let body = "x".repeat(100_000);
    let id = send(&store, &body, None).await;
    let leased = lease(&store).await.remove(0);
    assert_eq!((leased.size, leased.body), (100_000, None));
    assert_eq!(
        store.read(move |tx| tx.body_of_delivery(id)).await.unwrap().unwrap(),
        body
    );
}

async fn resending_goes_in_steps_and_keeps_the_order(store: Store) {
    let count = 3 * ROWS_IN_A_STEP + 1;
    apply(
        &store,
        (0..count)
            .flat_map(|number| sending(&number.to_string(), Some("key")).1)
            .collect(),
    )
    .await;
    store
        .write(|tx| tx.execute("UPDATE deliveries SET state = 'dead', due_at = NULL", &[]))
        .await
        .unwrap();
    let before = store.signals().transactions();
    assert_eq!(
        store
            .resend_all(&target().recipient, &Actor::named("test"))
            .await
            .unwrap(),
        Resent {
            resent: count,
            overtaken: 0
        }
    );
    assert_eq!(store.signals().transactions() - before, 4);
    assert_eq!(bodies(&lease(&store).await), [b"0"]);
}
