//! Large answers count against the hub's memory until their caller has read them.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll};

use actix_web::body::{BodySize, BoxBody, MessageBody};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::middleware::Next;
use actix_web::{ResponseError, web};
use bytes::Bytes;

use super::State;
use super::problem::Problem;
use crate::delivery::{Body, Fetched};

/// The server copies a piece into its buffer, and asks for the next when that is sent. An answer of one piece is
/// covered by what the memory bound allows for each connection.
const PIECE: usize = 64 * 1024;

/// Hands its bytes out in pieces, and holds their reservation until the last.
pub struct CountedBody {
    body: Body,
    /// If the body is a delivery, that goes back to the mailbox if the connection ends before the last piece.
    fetched: Option<Fetched>,
}

impl CountedBody {
    pub fn of_delivery(fetched: Fetched, body: Body) -> Self {
        Self {
            body,
            fetched: Some(fetched),
        }
    }
}

impl MessageBody for CountedBody {
    type Error = Infallible;

    fn size(&self) -> BodySize {
        BodySize::Sized(self.body.bytes.len() as u64)
    }

    fn poll_next(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Result<Bytes, Infallible>>> {
        let length = PIECE.min(self.body.bytes.len());
        let piece = self.body.bytes.split_to(length);
        let is_last = self.body.bytes.is_empty();
        if is_last && let Some(fetched) = &mut self.fetched {
            fetched.note_handed_over();
        }
        if length == 0 {
            return Poll::Ready(None);
        }
        // The piece is copied, since a slice would keep all the bytes alive after their reservation has ended.
        Poll::Ready(Some(Ok(Bytes::copy_from_slice(&piece))))
    }
}

/// Answers 503 in place of a large answer for which its caller has no room.
pub async fn count_large_answer(request: ServiceRequest, next: Next<BoxBody>) -> actix_web::Result<ServiceResponse> {
    let response = next.call(request).await?;
    let is_large = matches!(response.response().body().size(), BodySize::Sized(size) if size > PIECE as u64);
    if !is_large {
        return Ok(response);
    }
    let Some(state) = response.request().app_data::<web::Data<State>>().cloned() else {
        return Ok(response);
    };
    let (request, response) = response.into_parts();
    let (head, body) = response.into_parts();
    let bytes = match body.try_into_bytes() {
        Ok(bytes) => bytes,
        // The body is already a `CountedBody`, and has its reservation.
        Err(counted) => return Ok(ServiceResponse::new(request, head.set_body(counted))),
    };
    let account = state.account_of(&request);
    let response = match state.hub.limits.outgoing.reserve(&account, bytes.len()) {
        Ok(reservation) => {
            let body = Body {
                bytes,
                _reservation: Some(reservation),
            };
            head.set_body(CountedBody { body, fetched: None }.boxed())
        }
        Err(no_room) => Problem::from(no_room).error_response(),
    };
    Ok(ServiceResponse::new(request, response))
}
