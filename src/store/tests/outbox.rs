use super::*;
use crate::model::DeliveryState;

on_every_store!(
    a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing,
    an_ordering_key_goes_one_at_a_time_and_a_dead_delivery_frees_it,
    every_waiting_target_is_listed_once,
);

async fn state(store: &Store, id: Uuid) -> DeliveryState {
    store.read(move |tx| tx.delivery(id)).await.unwrap().unwrap().state
}

fn bodies(leased: &[Leased]) -> Vec<&[u8]> {
    leased.iter().map(|leased| &*leased.body).collect()
}

async fn a_lease_that_ran_out_passes_on_and_its_first_holder_records_nothing(store: Store) {
    let id = send(&store, "a", None).await;
    let first = store.write(|tx| tx.lease(&target(), 10, usize::MAX, Duration::ZERO)).await.unwrap();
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

    assert_eq!(store.write(|tx| tx.resend_all(&target().recipient, "test")).await.unwrap(), (0, 1));
    let resent = store.write(move |tx| tx.delivery(first).and_then(|dead| tx.resend(&dead.unwrap(), "test")));
    assert!(resent.await.unwrap());
    assert!(lease(&store).await.is_empty(), "b is still under way");
    settle(&store, &leased[0], Next::Delivered).await;
    let leased = lease(&store).await;
    assert_eq!((bodies(&leased), leased[0].out_of_order), (vec![&b"a"[..]], true));
}

async fn every_waiting_target_is_listed_once(store: Store) {
    let targets = [("A", "in"), ("A", "out"), ("B", "in"), ("C", "out")]
        .map(|(recipient, route)| Target { recipient: Principal::new("test", recipient), route: route.into() });
    for target in targets.iter().chain(&targets) {
        let entry = entry("");
        let outgoing = Outgoing::of("test", entry.item.id, target.clone(), "R");
        apply(&store, vec![Effect::Journal(Box::new(entry)), Effect::Send(outgoing)]).await;
    }
    let mut listed = store.read(|tx| tx.targets_with_due(&|_| true)).await.unwrap();
    listed.sort();
    assert_eq!(listed, targets);
}
