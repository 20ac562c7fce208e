//! The problem documents (RFC 9457) of the JSON API.

use super::*;

#[test]
fn problem_documents() {
    let hub = Hub::start();
    let mut transcript = Transcript::default();
    let spain = hub.caller(SPAIN);
    transcript.answer("no credential", &hub.stranger().get("/api/v1/messages"));
    transcript.answer("a mistyped parameter", &spain.get("/api/v1/messages?outcom=refused"));
    transcript.answer("a wrong value", &spain.get("/api/v1/messages?limit=many"));
    transcript.answer(
        "an unknown message",
        &spain.get("/api/v1/messages/0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10"),
    );
    transcript.answer("an unknown route", &spain.get("/api/v1/nothing"));
    transcript.answer("a wrong method", &spain.get("/ssn"));
    transcript.assert_matches("problem_documents");
}
