//! The OpenAPI entries of the routes that carry XML: SafeSeaNet, the ECMS and the mailbox.
//!
//! One handler serves all posts, so these routes cannot describe themselves as those of the JSON API do.

use serde_json::{Value, json};

use crate::family::{ecms, ssn};

/// The statuses with which any route for posts may refuse.
const COMMON_REFUSALS: [(&str, &str); 8] = [
    ("400", "The message is unreadable, unknown or invalid"),
    ("401", "The caller could not be identified"),
    ("408", "The body did not arrive in time"),
    ("409", "It conflicts with an earlier message"),
    ("413", "The body is too large"),
    ("422", "The message is valid, but the hub cannot act on it"),
    ("429", "The caller is over a limit; post it again after `Retry-After`"),
    ("503", "Not now; post it again after `Retry-After`"),
];
const FORBIDDEN: (&str, &str) = ("403", "The sender may not send this");

const PLAIN: &[&str] = &["application/xml"];
const ENVELOPES: &[&str] = &["text/xml", "application/soap+xml"];
const PLAIN_OR_ENVELOPES: &[&str] = &["application/xml", "text/xml", "application/soap+xml"];

/// Each path with its operations.
pub fn paths() -> Vec<(&'static str, Value)> {
    vec![
        (ssn::ROUTE, json!({ "post": post_ssn(), "get": hub_wsdl("ssnWsdl") })),
        (
            ssn::SOAP_ROUTE,
            json!({ "post": post_soap(), "get": hub_wsdl("soapWsdl") }),
        ),
        ("/ssn/partner", json!({ "get": partner_wsdl() })),
        ("/schemas/{name}", json!({ "get": schema() })),
        (ecms::BUILT_IN_ROUTE, json!({ "post": post_as_address() })),
        (ecms::OUTSIDE_ROUTE, json!({ "post": post_as_nsp() })),
        (ecms::OUTBOUND_ROUTE, json!({ "post": post_outbound() })),
        ("/ecms/certificate", json!({ "get": certificate() })),
        ("/mailbox", json!({ "get": fetch() })),
        ("/mailbox/{id}/ack", json!({ "post": acknowledge() })),
    ]
}

fn post_ssn() -> Value {
    let accepted = ("202", "An `SSN_Receipt` with `OK`: the message is stored");
    let too_late = ("410", "The request that it answers has timed out");
    let answers = [accepted, FORBIDDEN, too_late].into_iter().chain(COMMON_REFUSALS);
    let summary = "Posts a SafeSeaNet message. Every answer is an `SSN_Receipt`.";
    post("postSsn", "ssn", summary, PLAIN_OR_ENVELOPES, answers)
}

fn post_soap() -> Value {
    let answers = [
        ("200", "An `SSN_Receipt` in an envelope, also for a refusal"),
        ("400", "A SOAP 1.2 Fault: the envelope is unreadable"),
        ("401", "A Fault: the caller could not be identified"),
        ("429", "A Fault: the caller is over a limit"),
        (
            "500",
            "A Fault: the envelope is unreadable, or a header is not understood",
        ),
        ("503", "A Fault: post it again after `Retry-After`"),
    ];
    let summary = "Posts a SafeSeaNet message in SOAP 1.1, SOAP 1.2 or MTOM.";
    let mut operation = post("postSoap", "ssn", summary, ENVELOPES, answers);
    operation["requestBody"]["content"]["multipart/related"] = text_schema();
    operation
}

fn post_ecms(id: &str, summary: &str) -> Value {
    let accepted = ("202", "A `dep:Ack`: it is stored");
    let answers = [accepted, FORBIDDEN].into_iter().chain(COMMON_REFUSALS);
    let mut operation = post(id, "ecms", summary, PLAIN, answers);
    operation["description"] = json!("A refusal is a `dep:Nack` or an admi.007. The route needs `[ecms]`.");
    operation
}

fn post_as_address() -> Value {
    let summary = "Posts a signed business message or a file, as a technical address.";
    post_ecms("postEcms", summary)
}

fn post_as_nsp() -> Value {
    let summary = "Posts an outside NSP's envelope, whose signature identifies the caller.";
    let mut operation = post_ecms("postEcmsEnvelope", summary);
    operation["security"] = json!([]);
    operation
}

fn post_outbound() -> Value {
    let summary = "Has the hub sign a `Document` and send it to a party, for the application.";
    let mut operation = post_ecms("postEcmsOutbound", summary);
    operation["parameters"] = json!([
        required("party", "query", "The party's BIC, or `PARENT/BIC`"),
        required("reference", "query", "1 to 35 characters; it becomes the `BizMsgIdr`"),
    ]);
    operation
}

fn post<'a>(
    id: &str,
    tag: &str,
    summary: &str,
    media_types: &[&str],
    answers: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Value {
    let mut operation = json!({
        "operationId": id,
        "tags": [tag],
        "summary": summary,
        "requestBody": { "required": true, "content": content(media_types) },
    });
    for (status, description) in answers {
        let mut response = answer(description, media_types);
        response["headers"] = json!({
            "Fairway-Id": header("The message's id in the log and the journal"),
            "Fairway-Rule": header("The rule that refused it, if one did"),
            "Fairway-Replay": header("`true` if this repeats the answer to an earlier post"),
        });
        operation["responses"][status] = response;
    }
    operation
}

/// An operation that gives a document to anybody.
fn public_document(id: &str, tag: &str, summary: &str, media_type: &str) -> Value {
    json!({
        "operationId": id,
        "tags": [tag],
        "summary": summary,
        "security": [],
        "responses": { "200": answer("The document", &[media_type]) },
    })
}

fn hub_wsdl(id: &str) -> Value {
    let mut operation = public_document(id, "ssn", "The WSDL of `POST /ssn/soap`.", "text/xml");
    operation["parameters"] = json!([required("wsdl", "query", "Needs no value")]);
    operation
}

fn partner_wsdl() -> Value {
    let summary = "The WSDL of the service with which a Member State receives.";
    public_document("partnerWsdl", "ssn", summary, "text/xml")
}

fn schema() -> Value {
    let summary = "A schema that the WSDL documents import.";
    let mut operation = public_document("schema", "ssn", summary, "application/xml");
    operation["parameters"] = json!([required("name", "path", "Such as `ssn.xsd`")]);
    operation["responses"]["404"] = problem("There is no such schema");
    operation
}

fn certificate() -> Value {
    let summary = "The certificate that verifies the hub's signatures, with its issuers.";
    public_document("ecmsCertificate", "ecms", summary, "application/x-pem-file")
}

fn fetch() -> Value {
    let mut delivery = answer("The oldest delivery", PLAIN);
    delivery["headers"] = json!({
        "Idempotency-Key": header("The delivery's id, with which it is acknowledged"),
        "Fairway-Out-Of-Order": header("`true` if it was resent after later messages"),
        "Fairway-Receiver": header("For an outbound ECMS message, the address's DN, percent-encoded"),
    });
    let mut operation = mailbox(
        "fetchDelivery",
        "Fetches a delivery whose recipient has `pull` as its URL.",
    );
    operation["parameters"] = json!([{
        "name": "wait",
        "in": "query",
        "description": "The seconds to wait for one; at most 60 count",
        "schema": { "type": "integer", "minimum": 0, "default": 0 },
    }]);
    operation["responses"]["200"] = delivery;
    operation["responses"]["204"] = json!({ "description": "None came within the wait" });
    operation["responses"]["400"] = problem("A parameter is wrong or unknown");
    operation
}

fn acknowledge() -> Value {
    let mut operation = mailbox("acknowledgeDelivery", "Confirms that a fetched delivery is stored.");
    operation["parameters"] = json!([required("id", "path", "The delivery's `Idempotency-Key`")]);
    operation["responses"]["204"] = json!({ "description": "It is delivered" });
    operation["responses"]["404"] = problem("The caller could not have fetched such a delivery");
    operation
}

fn mailbox(id: &str, summary: &str) -> Value {
    json!({
        "operationId": id,
        "tags": ["mailbox"],
        "summary": summary,
        "responses": {
            "401": problem("The credential is missing or unknown"),
            "403": problem("The caller is switched off"),
            "429": problem("The caller has too many requests under way"),
            "503": problem("Not now; try again after `Retry-After`"),
        },
    })
}

fn answer(description: &str, media_types: &[&str]) -> Value {
    json!({ "description": description, "content": content(media_types) })
}

fn problem(description: &str) -> Value {
    let schema = json!({ "$ref": "#/components/schemas/ProblemDocument" });
    json!({ "description": description, "content": { "application/problem+json": { "schema": schema } } })
}

fn content(media_types: &[&str]) -> Value {
    media_types
        .iter()
        .map(|media_type| (*media_type, text_schema()))
        .collect()
}

fn text_schema() -> Value {
    json!({ "schema": { "type": "string" } })
}

fn header(description: &str) -> Value {
    json!({ "description": description, "schema": { "type": "string" } })
}

fn required(name: &str, place: &str, description: &str) -> Value {
    json!({ "name": name, "in": place, "required": true, "description": description, "schema": { "type": "string" } })
}
