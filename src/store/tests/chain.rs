use super::*;

on_every_store!(
    the_chain_outlives_the_pruning_of_its_newest_message,
    a_changed_delivery_breaks_the_chain,
    an_erased_row_is_verified_and_proved_from_what_stays
);

async fn the_chain_outlives_the_pruning_of_its_newest_message(store: Store) {
    send(&store, "a", None).await;
    settle(&store, &lease(&store).await[0], Next::Delivered).await;
    assert_eq!(store.prune(Time::MAX_UTC, None, "test".into()).await.unwrap().pruned, 1);
    send(&store, "b\0", None).await;
    assert_eq!(store.prune(Time::MAX_UTC, None, "test".into()).await.unwrap().kept, 1);
    let found = store.verify(None).await.unwrap();
    assert_eq!(
        (
            found.fault,
            found.entries,
            found.pruned,
            found.unsealed,
            found.deliveries
        ),
        (None, 2, 1, 0, 1)
    );
    assert_sound(&store).await;
}

async fn a_changed_delivery_breaks_the_chain(store: Store) {
    let id = send(&store, "a", None).await;
    store.seal().await.unwrap();
    settle(&store, &lease(&store).await[0], Next::Dead).await;
    assert_eq!(
        store.verify(None).await.unwrap().fault,
        None,
        "its state is no part of the seal"
    );
    store
        .write(|tx| tx.execute("UPDATE deliveries SET body = id", &[]))
        .await
        .unwrap();
    assert_eq!(
        store.verify(None).await.unwrap().fault,
        Some(format!("delivery {id} was changed"))
    );
}

async fn an_erased_row_is_verified_and_proved_from_what_stays(store: Store) {
    let entry = entry("personal");
    let id = entry.item.id;
    apply(
        &store,
        vec![Effect::Journal(crate::model::DecidedEntry::unchecked(entry))],
    )
    .await;
    store.seal().await.unwrap();
    let leaf = || async {
        match store
            .read(move |tx| tx.inclusion_of(id, &crate::model::View::All))
            .await
        {
            Ok(Inclusion::Included { leaf, .. }) => Some(leaf),
            _ => None,
        }
    };
    let before = leaf().await.unwrap();

    let blank = |tx: &mut Tx<'_>| {
        tx.keep_content_digests(sql::SealedTable::Messages, &[1])?;
        tx.execute("UPDATE messages SET body = ?1, erased_at = 1", &[&bytes::Bytes::new()])
    };
    store.write(blank).await.unwrap();
    let fault = store.verify(None).await.unwrap().fault.unwrap();
    assert!(fault.contains("no erasure accounts"), "{fault}");
    store
        .write(|tx| tx.execute("UPDATE messages SET erased_at = NULL", &[]))
        .await
        .unwrap();
    for _ in 0..2 {
        let erasure = crate::engine::erase(&store, id, "a test".into(), "test".into());
        erasure.await.unwrap();
        let found = store.verify(None).await.unwrap();
        assert_eq!((found.fault, found.erased), (None, 1));
        assert_eq!(leaf().await.as_ref(), Some(&before));
    }

    let change = |tx: &mut Tx<'_>| tx.execute("UPDATE messages SET recipient = 'other'", &[]);
    store.write(change).await.unwrap();
    assert_eq!(
        store.verify(None).await.unwrap().fault,
        Some(format!("message {id} was changed"))
    );
    assert_eq!(leaf().await, None);
}
