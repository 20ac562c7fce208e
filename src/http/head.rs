//! Answers HEAD on every route that takes GET.

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::Method;
use actix_web::middleware::Next;
use actix_web::{HttpMessage, HttpRequest};

/// Marks a request that came as HEAD.
struct CameAsHead;

/// The routes see a GET. The connection remembers what it has read, and leaves the answer's body out.
pub async fn route_as_get(mut request: ServiceRequest, next: Next<BoxBody>) -> actix_web::Result<ServiceResponse> {
    if request.method() == Method::HEAD {
        request.head_mut().method = Method::GET;
        request.extensions_mut().insert(CameAsHead);
    }
    next.call(request).await
}

/// For a route whose GET has an effect, which a HEAD must not have.
pub fn is_head(request: &HttpRequest) -> bool {
    request.extensions().contains::<CameAsHead>()
}
