//! The routes for a supervisor and a load balancer.

use actix_web::web;

use super::State;
use super::problem::Problem;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes.service(web::resource("/healthz").to(|| async { "ok\n" })).service(web::resource("/readyz").to(ready));
}

/// Ready means that the hub takes posts and the store a write transaction.
async fn ready(state: web::Data<State>) -> Result<&'static str, Problem> {
    state.takes_posts()?;
    state.hub.store.write(|tx| tx.current_revision()).await?;
    Ok("ready\n")
}
