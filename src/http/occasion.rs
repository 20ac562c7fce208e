//! What the audit trail needs to know of a request.

use std::sync::Arc;

use actix_web::HttpRequest;

use super::State;
use super::head::is_head;
use crate::engine::{Occasion, Shown};

/// The console's script sets this header when a page fetches itself again.
const REFRESH: &str = "fairway-refresh";

pub fn is_refresh(request: &HttpRequest) -> bool {
    request.headers().contains_key(REFRESH)
}

impl State {
    pub fn occasion_of(&self, request: &HttpRequest) -> Arc<Occasion> {
        let shown = if is_head(request) {
            Shown::Nothing
        } else {
            Shown::Content
        };
        self.occasion_showing(shown, request)
    }

    /// Only a page of the console can be a refresh.
    pub fn occasion_of_page(&self, request: &HttpRequest) -> Arc<Occasion> {
        if is_refresh(request) && !is_head(request) {
            self.occasion_showing(Shown::Refresh, request)
        } else {
            self.occasion_of(request)
        }
    }

    fn occasion_showing(&self, shown: Shown, request: &HttpRequest) -> Arc<Occasion> {
        let address = self.address_of(request);
        Occasion::new(request.path(), request.query_string(), Some(address), shown)
    }
}
