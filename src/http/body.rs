//! Reads a posted body within the limits of size, time and memory.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use actix_web::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HeaderName};
use actix_web::{HttpRequest, web};
use flate2::read::MultiGzDecoder;
use futures_util::StreamExt;

use super::intake::Share;
use super::{State, peer};
use crate::family::too_large;
use crate::model::{CommonRule, KEPT_OF_REFUSED, Raw, Refusal, charset_of, cut};

/// How long a body that is announced as too large is given to show its beginning, for the journal.
const OVERSIZED_BODY_TIMEOUT: Duration = Duration::from_millis(250);

const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];

async fn read(
    request: &HttpRequest,
    payload: web::Payload,
    most: usize,
    timeout: Duration,
    share: &Arc<Share>,
) -> (Raw, Option<Refusal>) {
    let header = |name: HeaderName| request.headers().get(name).and_then(|value| value.to_str().ok());
    let coding = coding_of(request);
    let gzipped = matches!(&*coding, "gzip" | "x-gzip");
    // Gzip makes what it cannot compress a little longer.
    let most_on_wire = if gzipped {
        most.saturating_add(most / 100 + 1024)
    } else {
        most
    };
    let announced = header(CONTENT_LENGTH).and_then(|length| length.parse::<usize>().ok());

    let mut bytes = Vec::new();
    let mut refusal = None;
    if let Some(length) = announced
        && length > most_on_wire
    {
        let beginning = receive(payload, &mut bytes, KEPT_OF_REFUSED, share);
        let _ = tokio::time::timeout(OVERSIZED_BODY_TIMEOUT, beginning).await;
        refusal = Some(too_large(&length.to_string(), most));
    } else {
        match receive_within(timeout, payload, &mut bytes, most_on_wire, share).await {
            Ok(()) if bytes.len() > most_on_wire => refusal = Some(too_large("more", most)),
            Ok(()) => {}
            Err(busy) if busy.rule.is(CommonRule::Busy) => return (Raw::default(), Some(busy)),
            Err(other) => refusal = Some(other),
        }
    }
    if gzipped {
        let most = if refusal.is_some() { KEPT_OF_REFUSED } else { most };
        let share = Arc::clone(share);
        let (plain, fault) = web::block(move || gunzip(bytes, most, &share))
            .await
            .unwrap_or_default();
        bytes = plain;
        refusal = refusal.or(fault);
    } else if refusal.is_none() {
        refusal = check_uncompressed(&coding, &bytes).err();
    }
    let raw = Raw {
        bytes: bytes.into(),
        charset: header(CONTENT_TYPE).and_then(charset_of),
        cut_short: refusal.is_some(),
    };
    (raw, refusal)
}

/// The codings of all `Content-Encoding` headers as one list, without `identity`. It is empty for a plain body.
pub(super) fn coding_of(request: &HttpRequest) -> String {
    let mut codings = Vec::new();
    for value in request.headers().get_all(CONTENT_ENCODING) {
        let list = String::from_utf8_lossy(value.as_bytes()).to_ascii_lowercase();
        codings.extend(list.split(',').map(|coding| coding.trim().to_owned()));
    }
    codings.retain(|coding| !matches!(coding.as_str(), "" | "identity"));
    codings.join(", ")
}

/// The request's `Content-Type`, or nothing.
pub(super) fn content_type_of(request: &HttpRequest) -> String {
    let value = request
        .headers()
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok());
    value.unwrap_or_default().to_owned()
}

/// A body that is not declared as gzip must have no other coding, and must not be gzip after all.
fn check_uncompressed(coding: &str, bytes: &[u8]) -> Result<(), Refusal> {
    if !coding.is_empty() {
        let advice = match encoding_rs::Encoding::for_label(coding.as_bytes()) {
            Some(_) => "that is a character set, which belongs in the Content-Type's charset, so leave the header out",
            None => "use gzip or none",
        };
        let coding = cut(coding, 30);
        return Err(not_xml(format!("the Content-Encoding is {coding:?}; {advice}")));
    }
    if bytes.starts_with(&GZIP_MAGIC) {
        return Err(not_xml(
            "the body looks like gzip; add the header Content-Encoding: gzip".into(),
        ));
    }
    Ok(())
}

impl State {
    /// The body of a posted message after gzip or, with a refusal, as much of it as was read.
    pub(super) async fn read_body(
        &self,
        request: &HttpRequest,
        payload: web::Payload,
        most: usize,
        share: &Arc<Share>,
    ) -> (Raw, Option<Refusal>) {
        read(request, payload, most, self.hub.config.limits.body_timeout, share).await
    }

    /// A body that is no message, such as a form.
    pub async fn read_plain_body(
        &self,
        request: &HttpRequest,
        payload: web::Payload,
        most: usize,
    ) -> Result<web::Bytes, Refusal> {
        let account = self.account_of(request);
        let share = self.intake.share(&account, !peer::is_anonymous(&account));
        let timeout = self.hub.config.limits.body_timeout;
        let mut bytes = Vec::new();
        receive_within(timeout, payload, &mut bytes, most, &share).await?;
        if bytes.len() > most {
            return Err(too_large("more", most));
        }
        Ok(bytes.into())
    }
}

async fn receive_within(
    timeout: Duration,
    payload: web::Payload,
    bytes: &mut Vec<u8>,
    most: usize,
    share: &Share,
) -> Result<(), Refusal> {
    match tokio::time::timeout(timeout, receive(payload, bytes, most, share)).await {
        Ok(received) => received,
        Err(_elapsed) => Err(stalled(bytes.len(), timeout)),
    }
}

/// Stops once it has more than `most` bytes.
async fn receive(mut payload: web::Payload, bytes: &mut Vec<u8>, most: usize, share: &Share) -> Result<(), Refusal> {
    while bytes.len() <= most
        && let Some(chunk) = payload.next().await
    {
        let chunk =
            chunk.map_err(|cause| not_xml(format!("the body broke off after {} bytes: {cause}", bytes.len())))?;
        share.grow(chunk.len())?;
        bytes.extend_from_slice(&chunk);
    }
    Ok(())
}

fn gunzip(packed: Vec<u8>, most: usize, share: &Share) -> (Vec<u8>, Option<Refusal>) {
    let mut plain = Vec::new();
    let mut piece = [0; 16 * 1024];
    let mut decoder = MultiGzDecoder::new(&packed[..]);
    let refusal = loop {
        match decoder.read(&mut piece) {
            Ok(0) => break None,
            Ok(length) => match share.grow(length) {
                Ok(()) => plain.extend_from_slice(&piece[..length]),
                Err(busy) => break Some(busy),
            },
            Err(error) => {
                break Some(not_xml(format!(
                    "the Content-Encoding is gzip, but the body is not valid gzip: {error}"
                )));
            }
        }
        if plain.len() > most {
            break Some(too_large("more, after gzip", most));
        }
    };
    share.shrink_to(plain.len());
    (plain, refusal)
}

fn not_xml(detail: String) -> Refusal {
    Refusal::new(CommonRule::NotXml, detail)
}

fn stalled(received: usize, timeout: Duration) -> Refusal {
    let timeout = humantime::format_duration(timeout);
    let detail = format!("only {received} bytes came within {timeout}, the body_timeout; check the Content-Length");
    Refusal::new(CommonRule::BodyTimeout, detail)
}
