//! Adds and updates authorities from a spreadsheet, uploaded or pasted.

use actix_web::HttpResponse;
use maud::{Markup, html};

use super::review::Proposal;
use crate::console::error::PageResult;
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::visit::Visit;
use crate::directory::Edit;

const PATH: &str = "/console/authorities/import";
const TITLE: &str = "Import a spreadsheet";

pub async fn show(visit: Visit) -> PageResult {
    visit.must_edit(AUTHORITIES)?;
    Ok(page(&visit, &visit.query()))
}

fn page(visit: &Visit, form: &Form) -> HttpResponse {
    let columns = "The header names the columns: id, role, location, parent, name, contact, provider_url, \
                   requester_url, alert_url, alerts, permissions… An empty cell changes nothing.";
    let content = html! {
        form.card method="post" action=(PATH) enctype="multipart/form-data" {
            (visit.form_proofs())
            div.fields.wide {
                (form.field("file", "File", "Saved as CSV", html! { input type="file" name="file" accept=".csv,.tsv,.txt"; }))
                (form.text("under", "Under", "The parent of new authorities that name none; no row may reach outside it"))
                div.whole { (form.textarea("sheet", "Or paste the cells", columns, 12)) }
            }
            div.actions { button.primary name="step" value="review" { "Review" } a href=(AUTHORITIES) { "Back to the list" } }
        }
    };
    visit.form_page(form, TITLE, content)
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    visit.must_edit(AUTHORITIES)?;
    let proposal = Proposal {
        edit: Edit::Import {
            sheet: form.raw("sheet").to_owned(),
            under: form.given("under"),
        },
        title: TITLE,
        form_action: PATH,
        next: AUTHORITIES,
        changed_meanwhile: Markup::default(),
    };
    let answer = proposal.answer(&visit, &mut form).await?;
    Ok(answer.unwrap_or_else(|| page(&visit, &form)))
}
