//! Adds and updates authorities from a spreadsheet, uploaded or pasted.

use actix_web::HttpResponse;
use maud::{Markup, html};

use super::review::Proposal;
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::upload::{LARGEST_UPLOAD, take_file};
use crate::console::visit::Visit;
use crate::directory::Edit;
use crate::directory::maritime::import::{CodePage, FileOptions, read_file};

const PATH: &str = "/console/authorities/import";
const TITLE: &str = "Import a spreadsheet";
const MOST_UNPACKED: usize = 16 << 20;

pub async fn show(visit: Visit) -> PageResult {
    visit.must_edit(AUTHORITIES)?;
    Ok(page(&visit, &visit.query(), &Markup::default()))
}

fn page(visit: &Visit, form: &Form, notices: &Markup) -> HttpResponse {
    let columns = "The header names the columns: id, role, location, parent, name, contact, provider_url, \
                   requester_url, alert_url, alerts, permissions… An empty cell changes nothing.";
    let content = html! {
        (notices)
        form.card method="post" action=(PATH) enctype="multipart/form-data" {
            (visit.form_proofs())
            div.fields.wide {
                (form.field("file", "File", "A workbook (.xlsx or .ods) or CSV", html! { input type="file" name="file" accept=".xlsx,.xlsm,.ods,.csv,.tsv,.txt"; }))
                (form.text("under", "Under", "The parent of new authorities that name none; no row may reach outside it"))
                (form.text("sheet_name", "Sheet", "Only if the workbook has several lists"))
                (form.text("encoding", "Encoding", "Only if a CSV file's letters come out wrong; for example windows-1250"))
                div.whole { (form.textarea("sheet", "Or paste the cells", columns, 12)) }
            }
            div.actions { button.primary name="step" value="review" { "Review" } a href=(AUTHORITIES) { "Back to the list" } }
        }
    };
    visit.form_page(form, TITLE, content)
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    visit.must_edit(AUTHORITIES)?;
    let notices = read_upload(&visit, &mut form).await?;
    let proposal = Proposal {
        edit: Edit::Import {
            sheet: form.raw("sheet").to_owned(),
            under: form.given("under"),
        },
        title: TITLE,
        form_action: PATH,
        next: AUTHORITIES,
        notices: notices.clone(),
    };
    let answer = proposal.answer(&visit, &mut form).await?;
    Ok(answer.unwrap_or_else(|| page(&visit, &form, &notices)))
}

/// Puts the text of an uploaded file into the field `sheet`, from where it can be mended and sent again.
/// Gives notices of how the file was read.
async fn read_upload(visit: &Visit, form: &mut Form) -> Result<Markup, PageError> {
    let Some(file) = take_file(form) else {
        if form.given("encoding").is_some() || form.given("sheet_name").is_some() {
            form.fault(
                Some("file"),
                "choose the file again, so that it can be read with that sheet or encoding",
            );
        }
        return Ok(Markup::default());
    };
    let options = FileOptions {
        encoding: form.read("encoding", str::parse::<CodePage>),
        sheet: form.given("sheet_name"),
        most_unpacked: MOST_UNPACKED,
    };
    // A small workbook may unpack to much, so it takes the turn of the largest work.
    let workload = visit
        .hub
        .large_workload(visit.user.principal.clone(), MOST_UNPACKED)
        .await?;
    let read = match workload.run(move || read_file(&file, &options)).await? {
        Ok(read) if read.text.len() <= LARGEST_UPLOAD => read,
        refused => {
            let too_long = || "the list is too long for the console; split it".to_owned();
            form.fault(Some("file"), refused.err().unwrap_or_else(too_long));
            return Ok(Markup::default());
        }
    };
    form.set("sheet", read.text);
    // Both have done their work. If they are filled in again, the file is needed again.
    if !form.has_faults() {
        form.set("encoding", "");
        form.set("sheet_name", "");
    }
    let for_console = |warning: String| {
        let warning = warning.replace("with --encoding LABEL", "under Encoding, and choose the file again");
        warning.replace("with --sheet NAME", "under Sheet, and choose the file again")
    };
    Ok(html! {
        @for warning in &read.warnings { p.notice.warn { "Check this: " (for_console(warning.to_string())) "." } }
    })
}
