//! The caller, and the authorities.

use actix_web::web;
use serde::Serialize;

use super::{Page, Reply};
use crate::http::caller::ApiCaller;
use crate::model::Time;

#[derive(Serialize, utoipa::ToSchema)]
pub struct WhoAmI {
    id: String,
    credentials: Vec<CredentialDocument>,
}

#[derive(Serialize, utoipa::ToSchema)]
struct CredentialDocument {
    credential: String,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    last_used: Option<Time>,
    /// Known once the certificate has been presented.
    #[schema(value_type = Option<String>, format = DateTime, required)]
    expires: Option<Time>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct AuthorityDocument {
    id: String,
    role: String,
    location: String,
    #[schema(required)]
    name: Option<String>,
    #[schema(required)]
    parent: Option<String>,
    active: bool,
}

/// The caller and its credentials.
#[utoipa::path(
    get, path = "/api/v1/whoami", operation_id = "whoami", tag = "who",
    responses(
        (status = 200, description = "The caller", body = WhoAmI),
    ),
)]
pub async fn whoami(caller: ApiCaller) -> Reply<WhoAmI> {
    let mut credentials = Vec::new();
    for credential in caller.identity.credentials() {
        let used = caller.hub.last_use(credential).await?;
        credentials.push(CredentialDocument {
            credential: credential.to_string(),
            last_used: used.map(|used| used.last_used),
            expires: used.and_then(|used| used.expires),
        });
    }
    let id = match caller.identity.certification() {
        Some(certification) => &certification.tester.id,
        None => caller.identity.id(),
    };
    Ok(web::Json(WhoAmI {
        id: id.to_owned(),
        credentials,
    }))
}

/// Every authority.
#[utoipa::path(
    get, path = "/api/v1/authorities", operation_id = "authorities", tag = "who",
    responses(
        (status = 200, description = "All on one page", body = Page<AuthorityDocument>),
    ),
)]
pub async fn authorities(caller: ApiCaller) -> Reply<Page<AuthorityDocument>> {
    let items = caller.directory.authorities().map(|authority| AuthorityDocument {
        id: authority.id.clone(),
        role: authority.role.clone(),
        location: authority.location.clone(),
        name: authority.name.clone(),
        parent: authority.parent.clone(),
        active: authority.active,
    });
    Ok(web::Json(Page {
        items: items.collect(),
        next: None,
    }))
}
