//! Serves the hub under the path of `server.public_url`.
//!
//! Routes and pages know nothing of that path, and write links like `/console/messages`. It is taken off each request
//! here and put on each answer, so a new page cannot forget it.

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::Uri;
use actix_web::http::header::{CONTENT_TYPE, HeaderMap, HeaderValue, LOCATION, SET_COOKIE};
use actix_web::middleware::Next;
use actix_web::{HttpResponse, web};

use super::State;
use crate::config::PublicUrl;

/// The attributes of HTML and SVG whose value is a URL.
const LINKS: [&str; 5] = ["href", "xlink:href", "src", "action", "formaction"];

pub async fn serve_under(mut request: ServiceRequest, next: Next<BoxBody>) -> actix_web::Result<ServiceResponse> {
    let Some(sub_path) = sub_path_of(&request) else {
        return next.call(request).await;
    };
    if let Some(uri) = without_sub_path(&request, &sub_path) {
        request.match_info_mut().get_mut().update(&uri);
        request.head_mut().uri = uri;
    }
    let (request, mut response) = next.call(request).await?.into_parts();
    prefix_headers(response.headers_mut(), &sub_path);
    Ok(ServiceResponse::new(request, prefix_page(response, &sub_path)))
}

fn sub_path_of(request: &ServiceRequest) -> Option<String> {
    let state = request.app_data::<web::Data<State>>()?;
    let path = state.hub.config.server.public_url.as_ref().map(PublicUrl::path)?;
    (!path.is_empty()).then(|| path.to_owned())
}

/// Some proxies take the sub-path off and some pass it on. None if this request needs no change.
fn without_sub_path(request: &ServiceRequest, sub_path: &str) -> Option<Uri> {
    let route = match request.path().strip_prefix(sub_path)? {
        "" => "/",
        route if route.starts_with('/') => route,
        _ => return None,
    };
    // The sub-path may be like a route, such as `/ssn`, and the proxy may have taken it off already.
    if request.resource_map().has_resource(request.path()) {
        return None;
    }
    match request.uri().query() {
        Some(query) => format!("{route}?{query}").parse().ok(),
        None => route.parse().ok(),
    }
}

/// Whether a URL is a path from the root of the same host.
fn is_from_root(url: &str) -> bool {
    url.starts_with('/') && !url.starts_with("//")
}

fn prefix_headers(headers: &mut HeaderMap, sub_path: &str) {
    let replace = |value: &mut HeaderValue, text: String| {
        if let Ok(new) = HeaderValue::try_from(text) {
            *value = new;
        }
    };
    if let Some(value) = headers.get_mut(LOCATION) {
        let location = String::from_utf8_lossy(value.as_bytes()).into_owned();
        if is_from_root(&location) {
            replace(value, format!("{sub_path}{location}"));
        }
    }
    for mut value in headers.remove(SET_COOKIE) {
        let cookie = String::from_utf8_lossy(value.as_bytes()).replace("; Path=/", &format!("; Path={sub_path}/"));
        replace(&mut value, cookie);
        headers.append(SET_COOKIE, value);
    }
}

/// Only a page is changed. A message that somebody downloads keeps its bytes.
fn prefix_page(response: HttpResponse, sub_path: &str) -> HttpResponse {
    let content_type = response.headers().get(CONTENT_TYPE);
    if !content_type.is_some_and(|kind| kind.as_bytes().starts_with(b"text/html")) {
        return response;
    }
    let (head, body) = response.into_parts();
    let body = match body.try_into_bytes() {
        Ok(page) => prefix_links(&String::from_utf8_lossy(&page), sub_path).boxed(),
        Err(stream) => stream,
    };
    head.set_body(body)
}

/// The templates escape every quote in a text or a value. So `="` before a slash always opens an attribute's value,
/// and what a user has typed is never taken for a link.
fn prefix_links(page: &str, sub_path: &str) -> String {
    let mut prefixed = String::with_capacity(page.len() + page.len() / 8);
    let mut rest = page;
    while let Some((before, value)) = rest.split_once("=\"") {
        prefixed.push_str(before);
        prefixed.push_str("=\"");
        let attribute = before.rsplit(' ').next().unwrap_or_default();
        if LINKS.contains(&attribute) && is_from_root(value) {
            prefixed.push_str(sub_path);
        }
        rest = value;
    }
    prefixed.push_str(rest);
    prefixed
}

#[cfg(test)]
mod tests {
    use maud::html;
    use proptest::prelude::*;

    use super::*;

    fn page(root: &str, typed: &str) -> String {
        let page = html! {
            a title=(typed) href={ (root) "/console?q=" (typed) } { (typed) }
            form action={ (root) "/console" } {
                input name="next" value={ "/" (typed) };
                button formaction={ (root) "/a.csv" } { (typed) }
            }
            img src={ (root) "/icon.svg" };
            a href="//other.example/" {} a href="https://other.example/" {} a href="#content" {}
        };
        page.into_string()
    }

    proptest! {
        #![proptest_config(crate::model::seeded(200))]

        #[test]
        fn links_get_the_sub_path_and_typed_text_does_not(typed in r#"( href=| src=|"|/|=|<a|>|é){0,8}"#) {
            prop_assert_eq!(prefix_links(&page("", &typed), "/hub"), page("/hub", &typed));
        }
    }
}
