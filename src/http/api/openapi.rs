//! The OpenAPI document. Each route describes itself; what they share is added here.

use std::sync::LazyLock;

use actix_web::{HttpResponse, web};
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{
    authorize, calls, certifications, check, deliveries, dialogues, events, evidence, incidents, instructions,
    messages, ping, report, ships, who,
};
use crate::family::search_fields;
use crate::http::State;
use crate::http::problem::ProblemDocument;
use crate::store::Filter;

#[derive(OpenApi)]
#[openapi(
    info(title = "Fairway"),
    paths(
        document,
        authorize::authorize,
        calls::list,
        calls::one,
        certifications::create,
        certifications::repeat_delivery,
        check::check,
        deliveries::discard,
        deliveries::list,
        deliveries::resend,
        deliveries::resend_all,
        dialogues::one,
        evidence::checkpoint,
        evidence::consistency,
        evidence::key,
        evidence::proof,
        events::list,
        incidents::acknowledge,
        incidents::list,
        incidents::one,
        instructions::list,
        instructions::one,
        messages::list,
        messages::one,
        messages::raw,
        ping::ping,
        report::report,
        ships::list,
        who::authorities,
        who::whoami,
    ),
    components(schemas(ProblemDocument)),
    security(("bearer" = []), ("basic" = []), ("certificate" = [])),
)]
struct Api;

const COMMON_PROBLEMS: [(&str, &str); 3] = [
    ("401", "The credential is missing or unknown"),
    ("403", "The caller is switched off, or may not do this"),
    ("503", "Not now; try again after `Retry-After`"),
];

/// This document.
#[utoipa::path(
    get, path = "/api/v1/openapi.json", operation_id = "openapi", tag = "openapi", security(()),
    responses((status = 200, description = "OpenAPI 3.1", body = Object)),
)]
pub async fn document(state: web::Data<State>) -> HttpResponse {
    static DOCUMENT: LazyLock<Value> = LazyLock::new(|| complete(json!(Api::openapi())));
    let mut document = DOCUMENT.clone();
    if let Some(url) = &state.hub.config.server.public_url {
        document["servers"] = json!([{ "url": url.to_string() }]);
    }
    HttpResponse::Ok().json(document)
}

fn complete(mut api: Value) -> Value {
    api["components"]["securitySchemes"] = json!({
        "bearer": { "type": "http", "scheme": "bearer" },
        "basic": { "type": "http", "scheme": "basic", "description": "Any user name, and the token as the password" },
        "certificate": { "type": "mutualTLS" },
    });
    if let Some(parameters) = api["paths"]["/api/v1/messages"]["get"]["parameters"].as_array_mut() {
        parameters.extend(search_parameters());
    }
    let operations = entries(&mut api["paths"]).flat_map(|(_, path)| entries(path));
    for (_, operation) in operations.filter(|(_, operation)| operation.get("security").is_none()) {
        for (status, description) in COMMON_PROBLEMS {
            operation["responses"][status] = json!({ "description": description });
        }
        for (_, response) in entries(&mut operation["responses"]).filter(|(status, _)| !status.starts_with('2')) {
            let schema = json!({ "$ref": "#/components/schemas/ProblemDocument" });
            response["content"] = json!({ "application/problem+json": { "schema": schema } });
        }
    }
    // These come last, since their refusals are no problem documents.
    for (path, operations) in super::messaging::paths() {
        api["paths"][path] = operations;
    }
    api
}

fn entries(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}

/// The parameters of a search, found by noting each name that `Filter::read` asks for.
fn search_parameters() -> Vec<Value> {
    let mut parameters = Vec::new();
    let note = |name| {
        let (description, schema) = match name {
            "since" => ("A date or a time, in UTC unless it has an offset", None),
            "until" => ("As `since`, but exclusive", None),
            "message" => ("The field equals it, or is any version of a type like `sese.023`", None),
            "direction" => ("The field equals it", Some("Direction")),
            "outcome" => ("The field equals it", Some("Outcome")),
            "ship_name" | "call_sign" | "port" => ("The field equals it, apart from case and accents", None),
            _ => ("The field equals it", None),
        };
        let named = |schema| json!({ "$ref": format!("#/components/schemas/{schema}") });
        let schema = schema.map_or(json!({ "type": "string" }), named);
        parameters.push(json!({ "name": name, "in": "query", "description": description, "schema": schema }));
        None
    };
    let _ = Filter::read(search_fields(), note, str::to_owned);
    parameters
}
