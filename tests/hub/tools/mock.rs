//! `fairway mock`, as its user sees it.

use super::*;

fn start(hub: &Hub, flags: &[&str]) -> Server {
    let mut command = fairway(hub.folder());
    command
        .args([
            "mock",
            "--listen",
            "127.0.0.1:0",
            "--url",
            hub.url(),
            "--tokens",
            "tokens.toml",
        ])
        .args(flags);
    Server::start(&mut command, &hub.folder().join("mock"))
}

fn line_of_first_message(hub: &Hub) -> String {
    let printed = || std::fs::read_to_string(hub.folder().join("mock.out")).unwrap();
    eventually("the mock's line", || {
        printed().split_terminator('\n').nth(1).map(str::to_owned)
    })
}

#[test]
fn a_provider_takes_its_token_from_the_file_and_reports_in_json() {
    let mut hub = Hub::builder()
        .directory(|directory| directory.with(SPAIN, "requester_url", "pull"))
        .start();
    assert_names(
        &call(&hub, &[SPAIN], &["mock", "--listen", "127.0.0.1:0", "--as", GERMANY])
            .exits(2)
            .stderr,
        &[GERMANY],
    );
    write_tokens(&hub, &[SPAIN, GERMANY]);
    let mock = start(&hub, &["--as", GERMANY, "--json"]);
    hub.change(|directory| directory.with(GERMANY, "provider_url", format!("{}/de", mock.url)));
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    assert_eq!(
        eventually("leg 4", || hub.legs_out(&dialogue, "Res").pop())["status"],
        "OK"
    );
    let line: Value = serde_json::from_str(&line_of_first_message(&hub)).unwrap();
    assert_fields(
        &line,
        json!({"number": 1, "path": "/de", "message": "SSN2MS_Hazmat_Req", "status": 200}),
    );
    assert_eq!(line["header"]["To"], HAMBURG);
}

#[test]
fn the_application_takes_its_token_from_the_file_and_names_the_instruction() {
    let hub = ecms().start();
    let instruction = mobilisation();
    write_tokens(&hub, &[PROVIDER, APPLICATION]);
    let mock = start(&hub, &["--application"]);
    hub.instruct(&instruction.signed()).acked();
    let forwarder = Caller {
        base: mock.url.clone(),
        ..hub.stranger()
    };
    forwarder.post("/", hub.caller(APPLICATION).take().body).has_status(200);
    assert_names(&hub.caller(BACK_OFFICE).take().text(), &["sese.024"]);
    assert_names(
        &line_of_first_message(&hub),
        &[&instruction.definition, PARTY_A, &instruction.reference],
    );
}

#[test]
fn a_provider_gives_a_calls_details_in_the_requests_version_and_its_own_layout() {
    let mut hub = Hub::builder()
        .directory(|directory| directory.with(SPAIN, "requester_url", "pull"))
        .start();
    write_tokens(&hub, &[FINLAND]);
    let mock = start(&hub, &["--as", FINLAND]);
    hub.change(|directory| {
        directory
            .with(FINLAND, "provider_url", mock.url.as_str())
            .with(FINLAND, "layout", "legacy")
            .with(FINLAND, "call_details", true)
    });
    let post = |name: &str, reference: &str, sender: &str, body: &str| {
        let message = format!(
            r#"<{name} xmlns="urn:eu.emsa.ssn">
              <Header Version="4.0" MSRefId="{reference}" SentAt="2026-03-01T08:00:00Z" Sender="{sender}" To="SSN"/>
              <Body><OriginatorDetails From="{sender}"/>{body}</Body>
            </{name}>"#
        );
        hub.caller(sender).submit(message).accepted()
    };
    let call = r#"<NotificationStatus UpdateStatus="N"/>
        <Notification>
          <VesselIdentification IMONumber="9074729"/>
          <VoyageInformation ShipCallId="1" PortOfCall="FIRAU" ETAToPortOfCall="2026-03-02T08:00:00Z"/>
          <HazmatNotificationInfoNonEUDepartures>
            <HazmatCargoInformation HazmatOnBoardYorN="Y"/>
          </HazmatNotificationInfoNonEUDepartures>
          <SecurityNotification CurrentSecurityLevel="SL1"/>
          <WasteNotification WasteDeliveryStatus="All"/>
        </Notification>"#;
    post("MS2SSN_PortPlus_Not", "call", FINLAND, call);

    let subjects = [
        ("Hazmat", "DangerousGoods"),
        ("Security", "SecurityCertificate"),
        ("Waste", "WasteItem"),
    ];
    for (subject, _) in subjects {
        let criteria = format!(
            r#"<RequiredResponseCriteria>
              <ShipCallResp GetDetails="GetActive{subject}ForSelectedShip" Get{subject}="{subject}Details"/>
              <SearchCriteria><ShipIdentificationCriteria IMONumber="9074729"/></SearchCriteria>
            </RequiredResponseCriteria>"#
        );
        let dialogue = post("MS2SSN_ShipCall_Req", subject, SPAIN, &criteria);
        eventually("leg 4", || hub.legs_out(&dialogue, "Res").pop());
        let legs = hub.api(&format!("dialogues/{dialogue}"));
        let leg_3 = &column(&legs["messages"], "id")[2];
        let response = Xml(hub.caller(FINLAND).get(&format!("/api/v1/messages/{leg_3}/raw")).text());
        response.assert_valid();
        response.assert_header(&[("Version", "4.0"), ("From", FINLAND), ("StatusCode", "OK")]);
        for (other, element) in subjects {
            assert_eq!(response.has(element), other == subject, "{}", response.0);
        }
    }
}
