use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::*;
use crate::store::tests::sqlite;

async fn hub_with_paused_time(folder: &tempfile::TempDir) -> Arc<Hub> {
    let hub = hub_over(sqlite(folder), Clock::system(), |families| families).await;
    tokio::time::pause();
    hub
}

fn restarts(hub: &Hub, task: &str) -> String {
    let mut registry = prometheus_client::registry::Registry::default();
    hub.metrics.register(&mut registry);
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).unwrap();
    let series = format!("task_restarts_total{{task=\"{task}\"}} ");
    text.lines()
        .find_map(|line| line.strip_prefix(&series))
        .unwrap()
        .to_owned()
}

#[tokio::test]
async fn a_chore_that_panics_is_done_again_and_counted() {
    let folder = tempfile::tempdir().unwrap();
    let hub = hub_with_paused_time(&folder).await;
    let turns = AtomicUsize::new(0);
    let chore = hub.keep_doing(Chore::Seal.name(), Duration::from_secs(10), None, || async {
        assert!(turns.fetch_add(1, Ordering::Relaxed) >= 2, "on purpose");
        Ok(())
    });
    tokio::time::timeout(Duration::from_secs(45), chore).await.unwrap_err();
    assert_eq!((turns.into_inner(), &*restarts(&hub, "sealing")), (5, "2"));
}

#[tokio::test]
async fn a_chore_that_fails_pauses_longer() {
    let folder = tempfile::tempdir().unwrap();
    let hub = hub_with_paused_time(&folder).await;
    let turns = AtomicUsize::new(0);
    let chore = hub.keep_doing(Chore::Seal.name(), Duration::from_millis(100), None, || async {
        turns.fetch_add(1, Ordering::Relaxed);
        Err(StoreError::unavailable("on purpose"))
    });
    tokio::time::timeout(Duration::from_millis(2500), chore)
        .await
        .unwrap_err();
    assert_eq!((turns.into_inner(), &*restarts(&hub, "sealing")), (3, "0"));
}

#[tokio::test]
async fn a_lane_that_panics_is_started_again_and_counted() {
    let folder = tempfile::tempdir().unwrap();
    let hub = hub_with_paused_time(&folder).await;
    let starts = AtomicUsize::new(0);
    hub.supervise(LANE_TASK, || async {
        assert!(starts.fetch_add(1, Ordering::Relaxed) >= 3, "on purpose")
    })
    .await;
    assert_eq!((starts.into_inner(), &*restarts(&hub, "lane")), (4, "3"));
}
