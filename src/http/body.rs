//! Reads a posted body within the limits of size and time.

use std::io::Read;
use std::time::Duration;

use actix_web::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HeaderName};
use actix_web::{HttpRequest, web};
use flate2::read::MultiGzDecoder;
use futures_util::StreamExt;

use crate::family::too_large;
use crate::model::{KEPT_OF_REFUSED, Raw, Refusal, charset_of, cut};

/// How long a body that is announced as too large is given to show its beginning, for the journal.
const GLANCE: Duration = Duration::from_millis(250);

/// The body after gzip or, with a refusal, as much of it as was read.
pub async fn read(
    request: &HttpRequest,
    payload: web::Payload,
    most: usize,
    timeout: Duration,
) -> (Raw, Option<Refusal>) {
    let header = |name: HeaderName| request.headers().get(name).and_then(|value| value.to_str().ok());
    let coding = header(CONTENT_ENCODING).unwrap_or_default().trim().to_ascii_lowercase();
    let gzipped = matches!(&*coding, "gzip" | "x-gzip");
    // Gzip makes what it cannot compress a little longer.
    let most_on_wire = if gzipped { most.saturating_add(most / 100 + 1024) } else { most };
    let announced = header(CONTENT_LENGTH).and_then(|length| length.parse::<usize>().ok());

    let mut bytes = Vec::with_capacity(announced.unwrap_or_default().min(KEPT_OF_REFUSED));
    let mut refusal = match announced.filter(|&length| length > most_on_wire) {
        Some(length) => {
            let _ = tokio::time::timeout(GLANCE, receive(payload, &mut bytes, KEPT_OF_REFUSED)).await;
            Some(too_large(&length.to_string(), most))
        }
        None => match tokio::time::timeout(timeout, receive(payload, &mut bytes, most_on_wire)).await {
            Ok(Ok(())) => (bytes.len() > most_on_wire).then(|| too_large("more", most)),
            Ok(Err(cause)) => Some(not_xml(format!("the body broke off after {} bytes: {cause}", bytes.len()))),
            Err(_) => Some(stalled(bytes.len(), timeout)),
        },
    };
    if gzipped {
        let most = if refusal.is_some() { KEPT_OF_REFUSED } else { most };
        let (plain, fault) = web::block(move || gunzip(&bytes, most)).await.unwrap_or_default();
        (bytes, refusal) = (plain, refusal.or(fault));
    } else if !matches!(&*coding, "" | "identity") {
        refusal.get_or_insert_with(|| {
            not_xml(format!("the Content-Encoding is {:?}; use gzip or none", cut(&coding, 30)))
        });
    } else if bytes.starts_with(&[0x1F, 0x8B]) {
        refusal
            .get_or_insert_with(|| not_xml("the body looks like gzip; add the header Content-Encoding: gzip".into()));
    }
    let charset = header(CONTENT_TYPE).and_then(charset_of);
    (Raw { bytes: bytes.into(), charset, cut_short: refusal.is_some() }, refusal)
}

/// Stops once it has more than `most` bytes.
async fn receive(mut payload: web::Payload, bytes: &mut Vec<u8>, most: usize) -> Result<(), String> {
    while bytes.len() <= most
        && let Some(chunk) = payload.next().await
    {
        bytes.extend_from_slice(&chunk.map_err(|error| error.to_string())?);
    }
    Ok(())
}

fn gunzip(packed: &[u8], most: usize) -> (Vec<u8>, Option<Refusal>) {
    let mut plain = Vec::new();
    let refusal = match MultiGzDecoder::new(packed).take((most as u64).saturating_add(1)).read_to_end(&mut plain) {
        Ok(length) => (length > most).then(|| too_large("more, after gzip", most)),
        Err(error) => Some(not_xml(format!("the Content-Encoding is gzip, but the body is not valid gzip: {error}"))),
    };
    (plain, refusal)
}

fn not_xml(detail: String) -> Refusal {
    Refusal::new("not-xml", 400, detail)
}

fn stalled(received: usize, timeout: Duration) -> Refusal {
    let timeout = humantime::format_duration(timeout);
    let detail = format!("only {received} bytes came within {timeout}, the body_timeout; check the Content-Length");
    Refusal::new("body-timeout", 408, detail)
}
