use futures_util::future::join_all;

use super::*;
use crate::directory::Directory;
use crate::model::{Facts, LatestUpdate, StoreErrorKind};

on_every_store!(
    work_that_fails_leaves_no_trace_and_spares_its_neighbours,
    work_that_panics_fails_alone,
    a_key_is_taken_once_also_within_a_batch_that_asks_for_all_at_once,
    the_database_itself_refuses_a_key_that_is_taken,
    a_revision_on_a_stale_base_is_not_added,
    the_latest_is_by_its_own_time_and_then_by_arrival,
    a_latest_that_names_another_subjects_message_is_damage,
    a_backup_knows_every_table,
);

async fn work_that_fails_leaves_no_trace_and_spares_its_neighbours(store: Store) {
    let write = |n: usize| {
        store.write_in_batch(Needs::default(), move |tx| {
            tx.apply(vec![take_key(&n.to_string())])?;
            if n % 10 == 3 {
                tx.apply(vec![take_key(&n.to_string())])
            } else {
                Ok(())
            }
        })
    };
    for (n, result) in join_all((0..100).map(write)).await.into_iter().enumerate() {
        let stored = store
            .read(move |tx| tx.idempotency_record(&n.to_string()))
            .await
            .unwrap();
        assert_eq!((result.is_ok(), stored.is_some()), (n % 10 != 3, n % 10 != 3), "{n}");
    }
}

async fn work_that_panics_fails_alone(store: Store) {
    let write = |n: usize| {
        store.write_in_batch(Needs::default(), move |tx| {
            assert_ne!(n, 5, "on purpose");
            tx.apply(vec![take_key(&n.to_string())])
        })
    };
    let failures: Vec<_> = join_all((0..10).map(write))
        .await
        .into_iter()
        .map(|it| it.err().map(|it| it.kind))
        .collect();
    assert_eq!(
        failures,
        (0..10)
            .map(|n| (n == 5).then_some(StoreErrorKind::Internal))
            .collect::<Vec<_>>()
    );
}

async fn a_key_is_taken_once_also_within_a_batch_that_asks_for_all_at_once(store: Store) {
    apply(&store, (0..10).map(|n| take_key(&n.to_string())).collect()).await;
    let take = async |n: usize| {
        let key = (n % 30).to_string();
        let needs = Needs {
            duplicate_keys: vec![key.clone()],
            ..Needs::default()
        };
        let work = move |tx: &mut Tx<'_>| match tx.idempotency_record(&key)? {
            Some(_) => Ok(0),
            None => tx.apply(vec![take_key(&key)]).map(|()| 1),
        };
        store.write_in_batch(needs, work).await.unwrap()
    };
    assert_eq!(join_all((0..90).map(take)).await.into_iter().sum::<usize>(), 20);
    let is_missing = |tx: &mut Tx<'_>, n: &usize| tx.idempotency_record(&n.to_string()).unwrap().is_none();
    let missing = store.read(move |tx| Ok((0..31).filter(|n| is_missing(tx, n)).collect::<Vec<_>>()));
    assert_eq!(missing.await.unwrap(), [30]);
}

async fn the_database_itself_refuses_a_key_that_is_taken(store: Store) {
    apply(&store, vec![take_key("taken")]).await;
    let mut connection = transaction::connection::LazyConnection::new(&store.backend);
    let second = move || {
        connection
            .write(sql::Access::Write, TERM, |tx| tx.apply(vec![take_key("taken")]))
            .map(drop)
    };
    let error = on_own_thread(second).await.unwrap_err();
    assert!(error.cause.to_lowercase().contains("unique"), "{error}");
}

async fn a_revision_on_a_stale_base_is_not_added(store: Store) {
    let add = |base| store.apply_directory(Directory::empty(), base, "test".into());
    assert_eq!(add(None).await.unwrap(), Applied::As(1));
    assert_eq!(add(Some(1)).await.unwrap(), Applied::As(2));
    assert_eq!(add(Some(1)).await.unwrap(), Applied::Behind(2));
    let at_once: Vec<_> = join_all([add(Some(2)), add(Some(2))])
        .await
        .into_iter()
        .map(Result::unwrap)
        .collect();
    assert!(
        at_once.contains(&Applied::As(3)) && at_once.contains(&Applied::Behind(3)),
        "{at_once:?}"
    );
}

fn update(body: &str, subjects: &[&str], as_of: i64) -> Effect {
    let subjects = subjects.iter().map(|&subject| subject.to_owned()).collect();
    Effect::Journal(crate::model::DecidedEntry::unchecked(Entry {
        latest_update: Some(LatestUpdate {
            subjects,
            as_of: at(as_of),
        }),
        ..entry(body)
    }))
}

async fn the_latest_is_by_its_own_time_and_then_by_arrival(store: Store) {
    let announce = async |body: &'static str, as_of: i64, commits: bool| {
        let needs = Needs {
            subjects: vec!["ship".into()],
            ..Needs::default()
        };
        let work = store.write_in_batch(needs, move |tx| {
            tx.apply(vec![update(body, &["other", "ship"], as_of)])?;
            let within = tx.latest("ship")?.map(|outline| outline.entry);
            if commits {
                Ok(within)
            } else {
                Err(StoreError::internal("on purpose"))
            }
        });
        let within = work.await;
        let after = store
            .read(|tx| tx.latest("ship"))
            .await
            .unwrap()
            .map(|outline| outline.entry);
        assert_eq!(within.ok(), commits.then(|| after.clone()));
        after.unwrap().raw.bytes
    };
    assert_eq!(announce("1", 50, true).await, "1");
    assert_eq!(announce("2", 99, false).await, "1");
    store.seal().await.unwrap();
    assert_eq!(announce("3", 40, true).await, "1");
    assert_eq!(announce("4", 50, true).await, "4");
    store.seal().await.unwrap();
    assert_eq!(announce("5", 45, true).await, "4");
}

async fn a_latest_that_names_another_subjects_message_is_damage(store: Store) {
    apply(&store, vec![update("a", &["ship a"], 1), update("b", &["ship b"], 1)]).await;
    store.seal().await.unwrap();
    store
        .write(|tx| tx.execute("UPDATE latest SET seq = 2", &[]))
        .await
        .unwrap();
    let needs = Needs {
        subjects: vec!["ship a".into()],
        ..Needs::default()
    };
    assert_eq!(
        store
            .write_in_batch(needs, |tx| tx.latest("ship a"))
            .await
            .unwrap_err()
            .kind,
        StoreErrorKind::Damaged
    );
    assert_eq!(store.check().await.unwrap()[0].part, "latest notifications");
    store.reindex(|_| {}).await.unwrap();
    assert_eq!(
        store
            .read(|tx| tx.latest("ship a"))
            .await
            .unwrap()
            .unwrap()
            .entry
            .raw
            .bytes,
        "a"
    );
    assert_sound(&store).await;
}

async fn a_backup_knows_every_table(store: Store) {
    let statement = match store.is_shared() {
        true => "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'",
        false => "SELECT name FROM sqlite_schema WHERE type = 'table'",
    };
    let mut tables: Vec<String> = store.read(|tx| tx.all(statement, &[], |row| row.take())).await.unwrap();
    let not_copied = [maintenance::backup::TABLES_NOT_COPIED, &["fairway_version"]].concat();
    tables.retain(|table| !not_copied.iter().any(|prefix| table.starts_with(prefix)));
    tables.sort_unstable();
    let mut copied = maintenance::backup::TABLES.to_vec();
    copied.sort_unstable();
    assert_eq!(tables, copied);
}
