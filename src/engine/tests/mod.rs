//! The engine over a real store, without HTTP.

mod reminders;
mod simulation;
mod supervision;

use super::*;
use crate::family::{Arrival, Ingress};
use crate::model::{Answer, StoreError};

async fn hub_over(store: Store, clock: Clock, change: impl FnOnce(Families) -> Families) -> Arc<Hub> {
    let config = Config::default();
    let context = load_context(&config).unwrap();
    let families = change(Families::load(&config, &context).unwrap());
    Hub::assemble(config, clock, context, families, store).await.unwrap()
}
