//! Reads the body of a recipient's answer, within bounds, and takes off its compression and MTOM's packaging.

use std::io::Read;

use flate2::read::MultiGzDecoder;
use reqwest::Response;
use reqwest::header::CONTENT_TYPE;

use crate::engine::limits::Reservation;
use crate::family::ssn::envelope_in_package;
use crate::model::{Raw, charset_of};

/// This much is read of every answer.
const BEGINNING: usize = 64 * 1024;
/// This much is read of one that may hold a receipt or a fault, and unpacked from a compressed one.
const LONGEST_ANSWER: usize = 1 << 20;

const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];

/// What is read beyond the beginning counts against `memory`. If that has no room, the beginning must do.
pub async fn read_answer(mut response: Response, memory: &Reservation) -> reqwest::Result<Raw> {
    let content_type = response.headers().get(CONTENT_TYPE);
    let content_type = content_type.and_then(|value| value.to_str().ok());
    let content_type = content_type.unwrap_or_default().to_owned();
    let mut bytes = Vec::new();
    let mut cut_short = read_up_to(BEGINNING, &mut response, &mut bytes).await?;
    let is_gzip = bytes.starts_with(&GZIP_MAGIC);
    let may_hold_xml = is_gzip || bytes.contains(&b'<');
    if cut_short && may_hold_xml && memory.grow(LONGEST_ANSWER).is_ok() {
        cut_short = read_up_to(LONGEST_ANSWER, &mut response, &mut bytes).await?;
    }
    if is_gzip {
        bytes = gunzip(&bytes);
        cut_short |= bytes.len() == LONGEST_ANSWER;
    }
    if let Some(envelope) = envelope_in_package(&bytes, &content_type) {
        return Ok(envelope);
    }
    Ok(Raw {
        bytes: bytes.into(),
        charset: charset_of(&content_type),
        cut_short,
    })
}

/// Reads until `bytes` has at least `most`. Gives false if the body ended before that.
async fn read_up_to(most: usize, response: &mut Response, bytes: &mut Vec<u8>) -> reqwest::Result<bool> {
    while bytes.len() < most {
        match response.chunk().await? {
            Some(chunk) => bytes.extend_from_slice(&chunk),
            None => return Ok(false),
        }
    }
    Ok(true)
}

fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    // A stream that is damaged or cut short still gives its beginning, which is judged like any other.
    let _ = MultiGzDecoder::new(packed)
        .take(LONGEST_ANSWER as u64)
        .read_to_end(&mut plain);
    plain
}
