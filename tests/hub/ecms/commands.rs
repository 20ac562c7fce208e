//! `init`, `sign` and `verify`.

use std::fs;

use super::*;

pub const HEADER_FLAGS: [&str; 6] = ["--from", PARTY_A, "--parent", NCB, "--user", MANAGER];

#[test]
fn init_leads_to_a_first_ack_through_both_doors() {
    let scratch = tempfile::tempdir().unwrap();
    run(fairway(scratch.path()).args(["init", "hub"])).exits(0);
    let folder = scratch.path().join("hub");
    let server = Server::start(
        fairway(&folder)
            .arg("serve")
            .env("FAIRWAY_SERVER__LISTEN", "127.0.0.1:0"),
        &folder.join("serve"),
    );
    let tokens: toml::Table = fs::read_to_string(folder.join("tokens.toml")).unwrap().parse().unwrap();
    let stranger = Caller {
        client: client::client().build().unwrap(),
        base: server.url.clone(),
        headers: Vec::new(),
    };
    let caller = |holder: &str| stranger.clone().token(tokens[holder].as_str().unwrap());
    let sign = |input: &str, name: &str, flags: &[&str]| {
        let keys = [
            "--cert".to_owned(),
            format!("keys/{name}.pem"),
            "--key".to_owned(),
            format!("keys/{name}.key"),
        ];
        run(fairway(&folder).args(["sign", input]).args(keys).args(flags))
            .exits(0)
            .stdout
    };
    let provider = "cn=UVW,o=Provider B";
    let id = caller(provider)
        .post("/nsp/ecms", sign("samples/sese.023.xml", "bank", &HEADER_FLAGS))
        .acked();
    assert_eq!(instruction_id(&caller(APPLICATION).take().xml()), id);

    fs::write(
        folder.join("signed.xml"),
        sign("samples/sese.023.xml", "bank", &HEADER_FLAGS),
    )
    .unwrap();
    stranger
        .post(
            "/ecms",
            sign("signed.xml", "nsp", &["--envelope", "--technical-sender", provider]),
        )
        .acked();
    for name in ["ca", "hub", "nsp", "bank"] {
        let permissions = fs::metadata(folder.join(format!("keys/{name}.key")))
            .unwrap()
            .permissions();
        assert_eq!(
            std::os::unix::fs::PermissionsExt::mode(&permissions) & 0o077,
            0,
            "{name}"
        );
    }
}

#[test]
fn sign_builds_a_header_for_a_bare_document() {
    let bare = mobilisation().document;
    let flags = [&HEADER_FLAGS[..], &["--reference", "<A&B>"]].concat();
    let signed = Xml(BANK.try_sign(&bare, &flags).exits(0).stdout);
    assert_eq!(
        ["BizMsgIdr", "MsgDefIdr", "MmbId"].map(|name| signed.text(name)),
        ["<A&B>", "sese.023.001.11", MANAGER]
    );
    assert_eq!(Vec::from_iter(signed.text("To").split_whitespace()), [HUB_BIC, NCB]);
    assert_signed_by(&signed.0, BANK_DN);
    assert_signed_by(&NSP.sign(&signed.0), NSP_DN);

    assert_names(&BANK.try_sign(&bare, &[]).exits(2).stderr, &["--from"]);
    BANK.try_sign("<Document", &HEADER_FLAGS).exits(2);
    let mut mismatched = BANK.clone();
    mismatched.pem = ROOT.pem();
    assert_names(&mismatched.try_sign(&bare, &HEADER_FLAGS).exits(2).stderr, &["key"]);
}

#[test]
fn verify_takes_a_time_a_crl_a_file_and_an_envelope() {
    let signer = ROOT.issue_between("XYZ", "Party A", 2020, 2022);
    let xml = signer.sign(&mobilisation().xml());
    let root = ROOT.pem();
    let then = ["--at", "2021-08-10T00:00:00Z"];
    assert_names(&verify(&xml, &root, &then).exits(0).stdout, &[BANK_DN]);
    assert_names(&verify(&xml, &root, &[]).exits(1).text(), &["expired"]);
    assert_names(&verify(&xml, &signer.pem, &[]).exits(1).text(), &["expired"]);
    verify(&xml, &root, &["--at", "teatime"]).exits(2);
    verify(&xml, "no PEM", &then).exits(2);
    let folder = folder_with(&[("root.crl", &ROOT.revoke(&signer))]);
    let crl = folder.path().join("root.crl");
    for trust in [&root, &format!("{root}{}", signer.pem)] {
        let flags = [then[0], then[1], "--crl", crl.to_str().unwrap()];
        assert_names(&verify(&xml, trust, &flags).exits(1).text(), &["revoked"]);
    }

    let good = mobilisation().signed();
    assert_signed_by(&NSP.envelope(&good, PROVIDER, &[]), NSP_DN);
    assert_signed_by(&file([good.clone(), good.clone()]), BANK_DN);
    verify(&file([good.clone(), swap(&good, "TX-1", "TX-2")]), &root, &[]).exits(1);
    let report: Value = serde_json::from_str(&verify(&good, &root, &["--json"]).exits(0).stdout).unwrap();
    assert_names(&report.to_string(), &[BANK_DN]);
}
