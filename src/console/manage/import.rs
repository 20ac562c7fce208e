//! Adds and updates authorities from a spreadsheet, uploaded or pasted.

use std::convert::Infallible;

use actix_web::http::header;
use actix_web::{HttpResponse, web};
use maud::html;

use super::review::{Button, review, save};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::layout::after;
use crate::console::menu::AUTHORITIES;
use crate::console::visit::Visit;
use crate::directory::Edit;
use crate::directory::maritime::import::decode;

const PATH: &str = "/console/authorities/import";
const TITLE: &str = "Import a spreadsheet";
/// The review sends the sheet back in an ordinary form, where it may be three times as long.
const MOST_BYTES: usize = 1280 << 10;

pub async fn show(visit: Visit) -> PageResult {
    visit.must_edit(AUTHORITIES)?;
    Ok(page(&visit, &visit.query()))
}

fn page(visit: &Visit, form: &Form) -> HttpResponse {
    let columns = "The header names the columns: id, role, location, parent, name, contact, provider_url, requester_url, permissions… An empty cell changes nothing.";
    let content = html! {
        (form.other_faults(&["file", "sheet", "under"]))
        form.card method="post" action=(PATH) enctype="multipart/form-data" {
            input type="hidden" name="csrf" value=(visit.csrf());
            div.fields.wide {
                (form.field("file", "File", "Saved as CSV", html! { input type="file" name="file" accept=".csv,.tsv,.txt"; }))
                (form.text("under", "Under", "The parent of new authorities that name none; no row may reach outside it"))
                div.whole { (form.textarea("sheet", "Or paste the cells", columns, 12)) }
            }
            div.actions { button.primary name="step" value="review" { "Review" } a href=(AUTHORITIES) { "Back to the list" } }
        }
    };
    visit.page_with(form.status(), TITLE, content)
}

pub async fn submit(visit: Visit, payload: web::Payload) -> PageResult {
    visit.must_edit(AUTHORITIES)?;
    let kind = visit
        .request
        .headers()
        .get(header::CONTENT_TYPE)
        .and_then(|kind| kind.to_str().ok());
    let mut form = match kind.and_then(|kind| multer::parse_boundary(kind).ok()) {
        Some(boundary) => uploaded(&visit, payload, boundary).await?.check_csrf(&visit.cookie)?,
        None => visit.form(payload).await?,
    };
    let edit = Edit::Import {
        sheet: form.raw("sheet").to_owned(),
        under: form.given("under"),
    };
    let answer = match Button::of(&form)? {
        _ if form.has_faults() => None,
        Button::Review => review(&visit, TITLE, PATH, &edit, false, &mut form).await?,
        Button::Save => save(&visit, edit, &mut form)
            .await?
            .map(|done| after(&done, AUTHORITIES)),
        _ => None,
    };
    Ok(answer.unwrap_or_else(|| page(&visit, &form)))
}

/// Reads a multipart form. An uploaded file takes the place of any pasted cells.
async fn uploaded(visit: &Visit, payload: web::Payload, boundary: String) -> Result<Form, PageError> {
    let body = visit.body(payload, MOST_BYTES).await.map_err(|error| match error {
        PageError::Bad(_) => {
            let most = bytesize::ByteSize(MOST_BYTES as u64);
            PageError::Bad(format!(
                "The upload is larger than {most}, or broke off. Split the sheet."
            ))
        }
        other => other,
    })?;
    let broken = |error: multer::Error| PageError::Bad(format!("The upload cannot be read: {error}."));
    let mut parts = multer::Multipart::new(futures_util::stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let mut form = Form::default();
    let mut file = web::Bytes::new();
    while let Some(part) = parts.next_field().await.map_err(broken)? {
        match part.name().unwrap_or_default().to_owned().as_str() {
            "file" => file = part.bytes().await.map_err(broken)?,
            name @ ("csrf" | "under" | "sheet") => form.set(name, part.text().await.map_err(broken)?),
            _ => {}
        }
    }
    if !file.is_empty() {
        match decode(&file) {
            Ok(text) => form.set("sheet", text),
            Err(cause) => form.fault(Some("file"), cause),
        }
    }
    Ok(form)
}
