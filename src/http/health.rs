//! The routes for a supervisor and a load balancer.

use std::time::Duration;

use actix_web::web;

use super::State;
use super::problem::Problem;
use crate::model::StoreError;

/// This lets `/readyz` answer within 2 s whatever the store does.
const TIMEOUT: Duration = Duration::from_millis(1700);

pub fn routes(routes: &mut web::ServiceConfig) {
    routes
        .service(web::resource("/healthz").to(|| async { "ok\n" }))
        .service(web::resource("/readyz").to(ready));
}

/// Ready means that the hub takes posts, and that the store commits a write.
async fn ready(state: web::Data<State>) -> Result<&'static str, Problem> {
    state.takes_posts()?;
    let Ok(probed) = tokio::time::timeout(TIMEOUT, state.hub.store.probe()).await else {
        return Err(StoreError::unavailable(format!("a write did not end within {TIMEOUT:?}")).into());
    };
    probed?;
    Ok("ready\n")
}
