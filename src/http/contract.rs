//! The WSDL documents and their schemas. They need no credential, since toolkits fetch them without one.

use actix_web::guard::{self, GuardContext};
use actix_web::http::Method;
use actix_web::{HttpRequest, HttpResponse, web};

use super::State;
use super::problem::{Problem, all_but};
use crate::family::ssn::{self, Service};
use crate::model::{XML, cut};

const PARTNER_ROUTE: &str = "/ssn/partner";

/// These must be added before the routes for posts, which take every other request to the same paths.
pub fn routes(routes: &mut web::ServiceConfig) {
    for path in [ssn::ROUTE, ssn::SOAP_ROUTE] {
        let show = |state, request| wsdl(Service::Hub, state, request);
        routes.service(web::resource(path).guard(guard::fn_guard(asks_for_wsdl)).to(show));
    }
    let reading = || web::route().guard(guard::fn_guard(is_reading));
    let show = |state, request| wsdl(Service::Partner, state, request);
    for (path, route) in [
        (PARTNER_ROUTE, reading().to(show)),
        ("/schemas/{name}", reading().to(schema)),
    ] {
        routes.service(web::resource(path).route(route).default_service(all_but("GET")));
    }
}

fn is_reading(request: &GuardContext<'_>) -> bool {
    [Method::GET, Method::HEAD].contains(&request.head().method)
}

/// Toolkits write `?wsdl`, `?WSDL` or `?wsdl=`.
fn asks_for_wsdl(request: &GuardContext<'_>) -> bool {
    let query = request.head().uri.query().unwrap_or_default();
    let mut parameters = url::form_urlencoded::parse(query.as_bytes());
    is_reading(request) && parameters.any(|(name, _)| name.eq_ignore_ascii_case("wsdl"))
}

async fn wsdl(service: Service, state: web::Data<State>, request: HttpRequest) -> HttpResponse {
    let called = state.called_origin(&request);
    let public_url = state.hub.config.server.public_url.as_ref();
    let hub = state.base_url(&request);
    // A full link lets a saved WSDL work too. But whoever came by another address may not reach the public one.
    let schemas = if public_url.is_none_or(|url| url.origin() == called) {
        format!("{hub}/schemas/")
    } else if request.path() == ssn::ROUTE {
        "schemas/".to_owned()
    } else {
        "../schemas/".to_owned()
    };
    let wsdl = state.hub.families.contract().wsdl(service, &hub, &schemas);
    // The addresses may come from the request's headers, so no cache may show them to another caller.
    HttpResponse::Ok()
        .content_type("text/xml; charset=utf-8")
        .insert_header(("cache-control", "no-store"))
        .body(wsdl)
}

async fn schema(state: web::Data<State>, name: web::Path<String>) -> Result<HttpResponse, Problem> {
    let contract = state.hub.families.contract();
    let Some(text) = contract.schema(&name) else {
        let known: Vec<&str> = contract.schemas.iter().map(|file| file.name.as_str()).collect();
        let detail = format!("there is no schema {}; there are {}", cut(&name, 60), known.join(", "));
        return Err(Problem::new(404, detail));
    };
    // An operator's annotation may hold XHTML, which a browser would run with the console's origin.
    Ok(HttpResponse::Ok()
        .content_type(XML)
        .insert_header(("content-security-policy", "sandbox"))
        .body(text.to_owned()))
}
