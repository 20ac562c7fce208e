//! Reads the body of a posted form, which counts against the hub's memory while it arrives.

use std::convert::Infallible;

use actix_web::http::header;
use actix_web::{HttpRequest, web};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::error::PageError;
use super::form::Form;
use crate::http::State;

const LARGEST_FORM: usize = 4 << 20;
/// A review sends an uploaded sheet back in an ordinary form, where it may be three times as long.
pub const LARGEST_UPLOAD: usize = 1280 << 10;
/// The field that holds an uploaded file, in base64.
const UPLOADED: &str = "uploaded";

/// Each field costs far more memory than its bytes, and somebody who is not signed in can send a form too.
const MOST_FIELDS: usize = 5000;

fn too_many_fields() -> PageError {
    PageError::Bad(format!("The form has more than {MOST_FIELDS} fields."))
}

pub async fn read_form(state: &State, request: &HttpRequest, payload: web::Payload) -> Result<Form, PageError> {
    let content_type = request
        .headers()
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    let boundary = content_type.and_then(|content_type| multer::parse_boundary(content_type).ok());
    let most = if boundary.is_some() {
        LARGEST_UPLOAD
    } else {
        LARGEST_FORM
    };
    let body = match state.read_plain_body(request, payload, most).await {
        Ok(body) => body,
        Err(refusal) if refusal.rule.status == 503 => return Err(PageError::Busy(refusal.detail)),
        Err(_) => {
            let most = bytesize::ByteSize(most as u64);
            return Err(PageError::Bad(match boundary {
                Some(_) if request.path().ends_with("/import") => {
                    format!("The upload is larger than {most}, or broke off. Split the sheet.")
                }
                Some(_) => format!("The upload is larger than {most}, or broke off."),
                None => format!("The form is larger than {most}, or broke off."),
            }));
        }
    };
    match boundary {
        Some(boundary) => read_multipart(body, boundary).await,
        None if memchr::memchr_iter(b'&', &body).count() >= MOST_FIELDS => Err(too_many_fields()),
        None => Ok(Form::parse(&body)),
    }
}

/// An uploaded `file` becomes a field like the others, so that it outlasts a sign-in. Nothing looks into it before
/// the person is known.
async fn read_multipart(body: web::Bytes, boundary: String) -> Result<Form, PageError> {
    let broken = |error: multer::Error| PageError::Bad(format!("The upload cannot be read: {error}."));
    let mut parts = multer::Multipart::new(futures_util::stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let mut form = Form::default();
    let mut file = web::Bytes::new();
    while let Some(part) = parts.next_field().await.map_err(broken)? {
        if part.index() >= MOST_FIELDS {
            return Err(too_many_fields());
        }
        match part.name().unwrap_or_default().to_owned().as_str() {
            "file" => file = part.bytes().await.map_err(broken)?,
            name => form.add(name, part.text().await.map_err(broken)?),
        }
    }
    if !file.is_empty() {
        form.set(UPLOADED, BASE64_STANDARD.encode(file));
    }
    Ok(form)
}

/// Takes the uploaded file out of the form.
pub fn take_file(form: &mut Form) -> Option<Vec<u8>> {
    let encoded = form.given(UPLOADED)?;
    form.set(UPLOADED, "");
    BASE64_STANDARD.decode(encoded).ok()
}
