//! Reads a posted body within the limits of size, time and memory.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use actix_web::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HeaderName};
use actix_web::{HttpRequest, web};
use flate2::read::MultiGzDecoder;
use futures_util::StreamExt;

use super::intake::Share;
use super::{State, account};
use crate::family::too_large;
use crate::model::{CommonRule, KEPT_OF_REFUSED, Raw, Refusal, charset_of, cut};

/// How long a body that is announced as too large is given to show its beginning, for the journal.
const GLANCE: Duration = Duration::from_millis(250);

/// The body after gzip or, with a refusal, as much of it as was read.
pub async fn read(
    request: &HttpRequest,
    payload: web::Payload,
    most: usize,
    timeout: Duration,
    share: &Arc<Share>,
) -> (Raw, Option<Refusal>) {
    let header = |name: HeaderName| request.headers().get(name).and_then(|value| value.to_str().ok());
    let coding = header(CONTENT_ENCODING).unwrap_or_default().trim().to_ascii_lowercase();
    let gzipped = matches!(&*coding, "gzip" | "x-gzip");
    // Gzip makes what it cannot compress a little longer.
    let most_on_wire = if gzipped {
        most.saturating_add(most / 100 + 1024)
    } else {
        most
    };
    let announced = header(CONTENT_LENGTH).and_then(|length| length.parse::<usize>().ok());

    let mut bytes = Vec::new();
    let mut refusal = match announced.filter(|&length| length > most_on_wire) {
        Some(length) => {
            let _ = tokio::time::timeout(GLANCE, receive(payload, &mut bytes, KEPT_OF_REFUSED, share)).await;
            Some(too_large(&length.to_string(), most))
        }
        None => match tokio::time::timeout(timeout, receive(payload, &mut bytes, most_on_wire, share)).await {
            Ok(Ok(())) => (bytes.len() > most_on_wire).then(|| too_large("more", most)),
            Ok(Err(busy)) if busy.rule.is(CommonRule::Busy) => return (Raw::default(), Some(busy)),
            Ok(Err(refusal)) => Some(refusal),
            Err(_) => Some(stalled(bytes.len(), timeout)),
        },
    };
    if gzipped {
        let most = if refusal.is_some() { KEPT_OF_REFUSED } else { most };
        let share = Arc::clone(share);
        let (plain, fault) = web::block(move || gunzip(bytes, most, &share))
            .await
            .unwrap_or_default();
        (bytes, refusal) = (plain, refusal.or(fault));
    } else if !matches!(&*coding, "" | "identity") {
        refusal.get_or_insert_with(|| {
            not_xml(format!(
                "the Content-Encoding is {:?}; use gzip or none",
                cut(&coding, 30)
            ))
        });
    } else if bytes.starts_with(&[0x1F, 0x8B]) {
        refusal
            .get_or_insert_with(|| not_xml("the body looks like gzip; add the header Content-Encoding: gzip".into()));
    }
    let charset = header(CONTENT_TYPE).and_then(charset_of);
    (
        Raw {
            bytes: bytes.into(),
            charset,
            cut_short: refusal.is_some(),
        },
        refusal,
    )
}

impl State {
    /// A body that is no message, such as a form.
    pub async fn read_plain_body(
        &self,
        request: &HttpRequest,
        payload: web::Payload,
        most: usize,
    ) -> Result<web::Bytes, Refusal> {
        let account = self.account_of(request);
        let share = self.intake.share(&account, !account::is_address(&account));
        let timeout = self.hub.config.limits.body_timeout;
        let mut bytes = Vec::new();
        let received = tokio::time::timeout(timeout, receive(payload, &mut bytes, most, &share)).await;
        received.unwrap_or_else(|_| Err(stalled(bytes.len(), timeout)))?;
        if bytes.len() > most {
            return Err(too_large("more", most));
        }
        Ok(bytes.into())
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
    let (mut plain, mut piece) = (Vec::new(), [0; 16 * 1024]);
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
