//! The OpenAPI document says what the API does.

use std::collections::BTreeSet;

use crate::support::calls::port_plus;
use crate::support::ecms::{PROVIDER, ecms};
use crate::support::incidents::report;
use crate::support::iso::mobilisation;
use crate::support::*;

struct Contract {
    api: Value,
    /// Each `operationId` that has succeeded, and each property that an answer has had.
    met: BTreeSet<String>,
    promised: BTreeSet<String>,
}

impl Contract {
    fn resolve(&self, schema: &Value) -> Value {
        let Some(name) = schema["$ref"].as_str() else {
            return schema.clone();
        };
        self.api
            .pointer(&name[1..])
            .unwrap_or_else(|| panic!("{name} leads nowhere"))
            .clone()
    }

    fn compare(&mut self, schema: &Value, value: &Value) {
        let schema = self.resolve(schema);
        let parts = schema["allOf"].as_array().map_or(vec![schema.clone()], |all| {
            all.iter().map(|it| self.resolve(it)).collect()
        });
        let kind = match value {
            Value::Null => "null",
            Value::Bool(_) => "boolean",
            Value::Number(_) => "integer",
            Value::String(_) => "string",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        assert!(
            parts.iter().all(|part| part["type"].to_string().contains(kind)),
            "{value} is no {schema}"
        );
        assert!(
            schema["enum"].as_array().is_none_or(|words| words.contains(value)),
            "{value} is no {schema}"
        );
        value
            .as_array()
            .into_iter()
            .flatten()
            .for_each(|item| self.compare(&schema["items"], item));
        let properties: Vec<_> = parts
            .iter()
            .filter_map(|part| part["properties"].as_object())
            .flatten()
            .collect();
        if properties.is_empty() {
            return;
        }
        for required in parts.iter().filter_map(|part| part["required"].as_array()).flatten() {
            assert!(
                value.get(required.as_str().unwrap()).is_some(),
                "{value} lacks {required}"
            );
        }
        let siblings: Vec<_> = properties.iter().map(|(name, _)| name).collect();
        self.promised
            .extend(siblings.iter().map(|name| format!("{name} of {siblings:?}")));
        for (name, field) in value.as_object().unwrap() {
            let property = properties.iter().find(|(known, _)| *known == name);
            self.compare(
                property
                    .unwrap_or_else(|| panic!("{name} of {value} is not documented"))
                    .1,
                field,
            );
            self.met.insert(format!("{name} of {siblings:?}"));
        }
    }

    /// `path` is written as in the document, and may have a query.
    #[track_caller]
    fn call(&mut self, caller: &Caller, path: &str, id: &str, body: &str, status: u16) {
        let path = format!("/api/v1/{path}");
        let item = &self.api["paths"][path.split('?').next().unwrap()];
        let (method, operation) = item.as_object().unwrap().clone().into_iter().next().unwrap();
        let path = path.replace("{id}", id);
        let answer = if method == "get" {
            caller.get(&path)
        } else {
            caller.post(&path, body)
        };
        let response = &operation["responses"][answer.has_status(status).status.to_string()];
        assert!(response.is_object(), "{status} is not documented for {path}");
        match answer.header("content-type") {
            None => assert!(response["content"].is_null() && answer.body.is_empty(), "{path}"),
            Some(kind) if kind.ends_with("json") => {
                self.compare(
                    &response["content"][kind]["schema"],
                    &serde_json::from_slice(&answer.body).unwrap(),
                );
            }
            Some(kind) => assert!(response["content"][kind].is_object(), "{path} gave {kind}"),
        }
        self.met
            .extend((status < 300).then(|| operation["operationId"].to_string()));
    }
}

#[test]
fn each_documented_route_answers_with_exactly_the_documented_fields() {
    let rejecting = Mock::start(&["--status", "400"]);
    let hub = ecms()
        .directory(|it| {
            it.with(SPAIN, "requester_url", rejecting.url("/"))
                .with(FINLAND, "provider_url", "pull")
        })
        .signing()
        .start();
    let dialogue = hub.post(&request("Ship")).accepted();
    let delivery = hub.delivery(&dialogue, "Res", in_state("dead"))["id"]
        .as_str()
        .unwrap()
        .to_owned();
    hub.accept(&port_plus("A").eta(1).ata(2).security("SL2"));
    let call = hub.call("A")["id"].as_str().unwrap().to_owned();
    hub.accept(&report("A").naming(&[GERMANY]));
    let incident = hub.incident("A")["id"].as_str().unwrap().to_owned();
    hub.proof(&dialogue);
    let instruction = hub.instruct(&mobilisation().signed()).acked();
    let provider = hub.caller(PROVIDER);
    let germany = hub.caller(GERMANY);
    let run = hub.certification(FINLAND, FINLAND, "");
    run.post(notification("Port").by(FINLAND, RAUMA)).accepted();
    run.as_tester(request("Port")).accepted();
    let leg_2 = hub.caller(FINLAND).take();
    let stranger = hub.stranger();
    let operator = hub.caller(OPERATOR);
    let spain = hub.caller(SPAIN);
    let api = stranger.get("/api/v1/openapi.json").json();
    let mut contract = Contract {
        api: api.clone(),
        met: BTreeSet::new(),
        promised: BTreeSet::new(),
    };

    let question = r#"{"user": "operator", "role": "ssn-web", "mode": "read"}"#;
    let faulty = request("Ship").search(r#"IMONumber="1""#).xml();
    for (caller, path, id, body, status) in [
        (&stranger, "openapi.json", "", "", 200),
        (&spain, "whoami", "", "", 200),
        (&spain, "authorities", "", "", 200),
        (&operator, "authorities/{id}/ping", SPAIN, "", 200),
        (&germany, "authorities/{id}/ping", SPAIN, "", 404),
        (&run.caller, "deliveries/{id}/repeat", leg_2.key(), "", 204),
        (&run.caller, "deliveries/{id}/repeat", leg_2.key(), "", 409),
        (&spain, "authorities/{id}/certifications", SPAIN, "", 200),
        (&spain, "authorities/{id}/certifications", GERMANY, "", 403),
        (&spain, "authorities/{id}/certifications", "NOBODY", "", 404),
        (&spain, "authorities/{id}/certifications?minutes=0", COAST, "", 400),
        (&spain, "check", "", &*faulty, 200),
        (&spain, "check?route=/absent", "", "", 404),
        (&operator, "authorize", "", question, 200),
        (&operator, "authorize", "", "{}", 400),
        (&spain, "authorize", "", question, 403),
        (&spain, "messages?limit=1", "", "", 200),
        (&spain, "messages?limit=0", "", "", 400),
        (&spain, "messages/{id}", &*dialogue, "", 200),
        (
            &spain,
            "messages/{id}",
            &*hub.caller(SPAIN).submit(faulty.clone()).id(),
            "",
            200,
        ),
        (&spain, "messages/{id}", &*delivery, "", 404),
        (&spain, "messages/{id}/raw", &*dialogue, "", 200),
        (&spain, "messages/{id}/proof", &*dialogue, "", 200),
        (&germany, "messages/{id}/proof", &*dialogue, "", 404),
        (&spain, "dialogues/{id}", &*dialogue, "", 200),
        (&spain, "events", "", "", 200),
        (&spain, "events?message=1", "", "", 400),
        (&spain, "calls", "", "", 200),
        (&spain, "calls?state=sunk", "", "", 400),
        (&spain, "calls/{id}", &*call, "", 200),
        (&spain, "calls/{id}", &*dialogue, "", 404),
        (&spain, "ships?q=exam", "", "", 200),
        (&spain, "report", "", "", 200),
        (&spain, "report?month=May", "", "", 400),
        (&spain, "incidents", "", "", 200),
        (&spain, "incidents?status=sunk", "", "", 400),
        (&spain, "incidents/{id}", &*incident, "", 200),
        (&spain, "incidents/{id}", &*dialogue, "", 404),
        (&spain, "incidents/{id}/ack", &*incident, "", 403),
        (&germany, "incidents/{id}/ack", &*incident, "", 204),
        (&germany, "incidents/{id}", &*incident, "", 200),
        (&provider, "instructions", "", "", 200),
        (&provider, "instructions?status=sunk", "", "", 400),
        (&provider, "instructions/{id}", &*instruction, "", 200),
        (&spain, "instructions/{id}", &*instruction, "", 404),
        (&spain, "deliveries", "", "", 200),
        (&spain, "deliveries/{id}/resend", &*delivery, "", 202),
        (&spain, "deliveries/resend?recipient=CSTESTR02", "", "", 202),
        (&operator, "deliveries/{id}/discard", &*delivery, "", 204),
        (&operator, "deliveries/{id}/discard", &*delivery, "", 409),
    ] {
        contract.call(caller, path, id, body, status);
    }
    let paths = api["paths"].as_object().unwrap();
    for (path, item) in paths.iter().filter(|(path, _)| path.starts_with("/api/")) {
        let operation = item.as_object().unwrap().values().next().unwrap();
        contract.promised.insert(operation["operationId"].to_string());
        if operation.get("security").is_none() {
            contract.call(&stranger, path.strip_prefix("/api/v1/").unwrap(), &dialogue, "", 401);
        }
    }
    assert_eq!(contract.promised.difference(&contract.met).collect::<Vec<_>>(), [""; 0]);

    // When a list route refuses an unknown parameter, its answer names every parameter that it takes.
    for path in [
        "/api/v1/messages",
        "/api/v1/deliveries",
        "/api/v1/calls",
        "/api/v1/events",
        "/api/v1/incidents",
        "/api/v1/instructions",
        "/api/v1/report",
    ] {
        let problem: Value = serde_json::from_slice(&spain.get(&format!("{path}?zzzzzzzzzzzz=1")).body).unwrap();
        let taken = problem["detail"]
            .as_str()
            .unwrap()
            .split_once("takes ")
            .unwrap()
            .1
            .split(", ")
            .map(str::to_owned);
        assert_eq!(
            BTreeSet::from_iter(column(&api["paths"][path]["get"]["parameters"], "name")),
            taken.collect()
        );
    }
    for scheme in api["security"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|it| it.as_object().unwrap().keys())
    {
        assert!(
            api["components"]["securitySchemes"][scheme]["type"].is_string(),
            "{scheme}"
        );
    }
}

#[test]
fn the_routes_for_xml_answer_as_documented() {
    let hub = crate::support::ecms::ecms()
        .signing()
        .directory(|it| it.with(SPAIN, "requester_url", "pull"))
        .start();
    let stranger = hub.stranger();
    let spain = hub.caller(SPAIN);
    let api = stranger.get("/api/v1/openapi.json").json();
    let mut met = BTreeSet::new();
    let mut compare = |method: &str, path: &str, status: u16, answer: &Answer| {
        let operation = &api["paths"][path][method];
        let response = &operation["responses"][answer.has_status(status).status.to_string()];
        assert!(response.is_object(), "{status} is not documented for {method} {path}");
        match answer.header("content-type") {
            Some(kind) => assert!(
                response["content"][kind.split(';').next().unwrap()].is_object(),
                "{path}: {kind}"
            ),
            None => assert!(response["content"].is_null(), "{path}"),
        }
        let headers = response["headers"].to_string().to_lowercase();
        for name in answer
            .headers
            .keys()
            .filter(|name| name.as_str().starts_with("fairway-"))
        {
            assert_names(&headers, &[name.as_str()]);
        }
        met.insert(operation["operationId"].to_string());
    };

    let asked = request("Ship").xml();
    let envelope = format!(
        r#"<e:Envelope xmlns:e="{}"><e:Body>{asked}</e:Body></e:Envelope>"#,
        xml::SOAP_NAMESPACE
    );
    for (caller, path, body, status) in [
        (&spain, "/ssn", &*asked, 202),
        (&spain, "/ssn", "<", 400),
        (&spain, "/ssn/soap", &*envelope, 200),
        (&spain, "/ssn/soap", "<", 500),
        (&stranger, "/ssn/soap", "", 401),
        (&stranger, "/nsp/ecms", "", 401),
        (&stranger, "/ecms/outbound", "", 401),
        (&stranger, "/ecms", "<", 400),
    ] {
        compare("post", path, status, &caller.post_unchecked(path, body));
    }
    for (path, called, status) in [
        ("/ssn", "/ssn?wsdl", 200),
        ("/ssn/soap", "/ssn/soap?wsdl", 200),
        ("/ssn/partner", "/ssn/partner?wsdl", 200),
        ("/schemas/{name}", "/schemas/ssn.xsd", 200),
        ("/schemas/{name}", "/schemas/none.xsd", 404),
        ("/ecms/certificate", "/ecms/certificate", 200),
        ("/evidence/checkpoint", "/evidence/checkpoint", 200),
        ("/evidence/key", "/evidence/key", 200),
        ("/evidence/consistency", "/evidence/consistency?from=0", 200),
        ("/evidence/consistency", "/evidence/consistency", 400),
        ("/mailbox", "/mailbox", 401),
    ] {
        compare("get", path, status, &stranger.get(called));
    }
    let fetched = spain.get("/mailbox?wait=20");
    compare("get", "/mailbox", 200, &fetched);
    let acknowledged = spain.post(&format!("/mailbox/{}/ack", fetched.key()), "");
    compare("post", "/mailbox/{id}/ack", 204, &acknowledged);
    compare("get", "/mailbox", 204, &spain.get("/mailbox"));

    let paths = api["paths"].as_object().unwrap();
    let for_xml = paths.iter().filter(|(path, _)| !path.starts_with("/api/"));
    let operations = for_xml.flat_map(|(_, item)| item.as_object().unwrap().values());
    let promised: BTreeSet<String> = operations.map(|it| it["operationId"].to_string()).collect();
    assert_eq!(met, promised);
}
