use super::*;
use crate::model::{SearchTerm, View};

on_every_store!(a_search_finds_the_same_before_while_and_after_its_rows_are_indexed);

const COUNT: i64 = 5000;

/// Times are not quite in the order of numbers, as under load.
fn time_of(n: i64) -> i64 {
    n - n % 7 * 300
}

fn viewer(n: i64) -> Principal {
    Principal::new("test", &n.to_string())
}

fn term(value: i64) -> SearchTerm {
    SearchTerm {
        field: "isin".into(),
        value: value.to_string(),
    }
}

fn numbered(n: i64) -> Entry {
    let mut entry = Entry::written(MessageId::generate(), "test", at(time_of(n)), 1, Raw::default());
    entry.item.reference = Some(n.to_string());
    entry.item.imo = Some((n % 1000).to_string());
    entry.item.sender = Some((n % 3).to_string());
    entry.viewers.audience = Some(viewer(n % 500));
    if n % 900 == 0 {
        entry.viewers.others = (1000..1040).map(viewer).collect();
        entry.terms = (n..n + 5).map(term).collect();
    }
    entry
}

async fn a_search_finds_the_same_before_while_and_after_its_rows_are_indexed(store: Store) {
    // Gaps, as pruning leaves them, let few messages cover many spans and stretches.
    let filled = store.write(|tx| {
        let entries: Vec<Entry> = (0..COUNT).map(numbered).collect();
        let numbers: Vec<i64> = (0..COUNT).map(|n| 1 + n + n / 100 * 20_000).collect();
        tx.queue_for_sealing(numbers.iter().map(|&number| (sql::SealedTable::Messages, number)))?;
        tx.write_entries(&entries, &numbers)
    });
    filled.await.unwrap();
    assert_searches_find_all(&store).await;
    store.seal().await.unwrap();
    assert_searches_find_all(&store).await;

    let half_rebuilt = store.write(|tx| {
        tx.execute("DELETE FROM message_terms", &[])?;
        tx.start_backfill(maintenance::backfill::Backfill::SearchIndex)?;
        tx.backfill_step(maintenance::backfill::Backfills::All, 2500).map(drop)
    });
    half_rebuilt.await.unwrap();
    assert_searches_find_all(&store).await;
    store.finish_backfills(|_| {}).await.unwrap();
    assert_sound(&store).await;
}

async fn assert_searches_find_all(store: &Store) {
    let text = |text: &str| Some(text.to_owned());
    let few = || View::of([7, 499].map(viewer));
    let period = || Filter {
        since: Some(at(1000)),
        until: Some(at(1100)),
        ..Filter::default()
    };
    type Matches = fn(i64) -> bool;
    let cases: [(View, Filter, Matches); 10] = [
        (
            View::All,
            Filter {
                reference: text("1024"),
                ..Filter::default()
            },
            |n| n == 1024,
        ),
        (
            View::All,
            Filter {
                terms: vec![crate::family::ssn::IMO.term("535")],
                ..Filter::default()
            },
            |n| n % 1000 == 535,
        ),
        (few(), Filter::default(), |n| matches!(n % 500, 7 | 499)),
        (
            few(),
            Filter {
                sender: text("1"),
                ..Filter::default()
            },
            |n| matches!(n % 500, 7 | 499) && n % 3 == 1,
        ),
        (View::All, period(), |n| (1000..1100).contains(&time_of(n))),
        (
            View::All,
            Filter {
                sender: text("2"),
                ..period()
            },
            |n| (1000..1100).contains(&time_of(n)) && n % 3 == 2,
        ),
        (View::of([]), Filter::default(), |_| false),
        (View::of([viewer(1039)]), Filter::default(), |n| n % 900 == 0),
        (View::of((490..999).map(viewer)), Filter::default(), |n| n % 500 >= 490),
        (
            View::All,
            Filter {
                terms: vec![term(1801), term(1804)],
                ..Filter::default()
            },
            |n| n == 1800,
        ),
    ];
    for (view, filter, matches) in cases {
        let all_pages = store.read(move |tx| {
            let (mut found, mut next) = tx.search(&view, &filter, None, 30)?;
            while next.is_some() {
                let (more, after) = tx.search(&view, &filter, next, 30)?;
                found.extend(more);
                next = after;
            }
            Ok(found)
        });
        let found: Vec<i64> = all_pages
            .await
            .unwrap()
            .iter()
            .map(|item| item.reference.as_ref().unwrap().parse().unwrap())
            .collect();
        assert_eq!(found, (0..COUNT).rev().filter(|&n| matches(n)).collect::<Vec<_>>());
    }
}
