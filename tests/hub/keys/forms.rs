//! Each form of a key works with `serve`, `sign` and `send`, and a file of no use is named as what it is.

use std::fs;

use super::*;
use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::signing::BANK;

const VARIABLE: &str = "FAIRWAY_KEY_PASSPHRASE";

/// A hub that does not run yet. Germany is known by the certificate that the scripts make.
fn prepared(script: &str) -> Hub {
    let credentials = ["dn:CN=leaf,O=Bank"];
    let hub = ecms()
        .directory(|it| it.with(GERMANY, "credentials", credentials))
        .on_sqlite()
        .prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    hub.write("in.xml", &mobilisation().xml());
    make(hub.folder(), script);
    hub
}

/// Runs a command whose arguments have no spaces.
#[track_caller]
fn with_passphrase(folder: &Path, passphrase: &str, line: &str) -> Output {
    run(fairway(folder).env(VARIABLE, passphrase).args(line.split(' ')))
}

/// Both sides of the connection show the chain, and trust only the root.
fn assert_serves_and_sends(hub: &Hub, [cert, key, root]: [&str; 3], signs: bool) {
    let mut serve = fairway(hub.folder());
    serve.arg("serve").env(VARIABLE, "secret");
    serve
        .env("FAIRWAY_SERVER__TLS_CERT", cert)
        .env("FAIRWAY_SERVER__TLS_KEY", key);
    serve.env("FAIRWAY_SERVER__CLIENT_CA", root);
    serve
        .env("FAIRWAY_DELIVERY__CERT", cert)
        .env("FAIRWAY_DELIVERY__KEY", key);
    if signs {
        serve.env("FAIRWAY_ECMS__CERT", cert).env("FAIRWAY_ECMS__KEY", key);
    }
    let server = Server::start(&mut serve, &hub.folder().join("serve"));
    hub.write("port.xml", &notification("Port").xml());
    let send = format!(
        "send port.xml --url {} --cert {cert} --key {key} --ca {root}",
        server.url
    );
    with_passphrase(hub.folder(), "secret", &send).exits(0);
}

fn assert_works(hub: &Hub, files @ [cert, key, root]: [&str; 3]) {
    println!("{files:?}");
    assert_serves_and_sends(hub, files, true);
    let signed = with_passphrase(
        hub.folder(),
        "secret",
        &format!("sign in.xml --cert {cert} --key {key}"),
    );
    hub.write("signed.xml", &signed.exits(0).stdout);
    let verified = with_passphrase(hub.folder(), "secret", &format!("verify signed.xml --trust {root}"));
    assert_eq!(verified.exits(0).stdout, "CN=leaf,O=Bank\n");
}

#[track_caller]
fn assert_refused(folder: &Path, passphrase: &str, [cert, key]: [&str; 2], words: &[&str]) {
    let refused = with_passphrase(folder, passphrase, &format!("sign in.xml --cert {cert} --key {key}"));
    assert_names(&refused.exits(2).stderr, words);
}

#[test]
#[ignore = "needs openssl"]
fn each_form_that_openssl_writes_works() {
    let hub = prepared(include_str!("../../keys/openssl.sh"));
    let in_clear = [
        ["reversed.pem", "pkcs1.key", "root.der"],
        ["chain.der", "pkcs1.der", "root.p7c"],
        ["chain.p7b", "pkcs8.der", "root.p12"],
        ["chain.p7c", "leaf.key", "root.pem"],
        ["empty.p12", "empty.p12", "root.pem"],
    ];
    for files in in_clear {
        assert_works(&hub, files);
    }
    let keys = "pkcs1-aes128.key pkcs1-aes192.key pkcs1-aes256.key pkcs1-des3.key \
                pkcs8-aes.key pkcs8-aes.der pkcs8-des3.key pkcs8-v1.key pkcs8-scrypt.key no-mac.p12";
    let stores = ["modern.p12", "legacy.p12", "clear.p12", "bags.pem", "windows.pem"];
    let pairs = keys.split(' ').map(|key| ["chain.pem", key]);
    for [cert, key] in pairs.chain(stores.map(|store| [store, store])) {
        assert_works(&hub, [cert, key, "root.pem"]);
        assert_refused(
            hub.folder(),
            "Secret",
            [cert, key],
            &["wrong passphrase", VARIABLE, key],
        );
    }
    for key in ["sec1.key", "sec1.der", "sec1-aes.key", "ec.p12"] {
        assert_serves_and_sends(&hub, ["ec-chain.pem", key, "root.pem"], false);
    }
    assert_refused(
        hub.folder(),
        "",
        ["modern.p12"; 2],
        &["needs a passphrase", "--passphrase-file"],
    );
    // The certificates beside an encrypted key need no passphrase.
    for chain in ["reversed.pem", "chain.p7c", "bags.pem"] {
        assert_names(&hub.run(&["credential", chain]).exits(0).stdout, &["dn:CN=leaf,O=Bank"]);
    }
}

#[test]
#[ignore = "needs a JDK and openssl"]
fn each_form_that_keytool_writes_works() {
    let hub = prepared("usual_chain");
    for line in include_str!("../../keys/keytool.sh").lines() {
        make(hub.folder(), line);
    }
    for (store, trust) in [
        ("java.p12", "trust.p12"),
        ("java-8.p12", "root.pem"),
        ("java.jks", "trust.jks"),
    ] {
        assert_works(&hub, [store, store, trust]);
        assert_refused(hub.folder(), "Secret", [store; 2], &["wrong passphrase", store]);
    }
    assert_refused(hub.folder(), "secret", ["two.p12"; 2], &["holds 2 keys"]);
    with_passphrase(hub.folder(), "secret", "sign in.xml --cert reply.pem --key two.p12").exits(0);
    assert_refused(
        hub.folder(),
        "secret",
        ["trust.jceks"; 2],
        &["JCEKS", "keytool -importkeystore"],
    );
    assert_refused(
        hub.folder(),
        "secret",
        ["trust.jks"; 2],
        &["no private key, but a certificate"],
    );
    make(hub.folder(), "head -c 900 java.jks >short.jks");
    assert_refused(hub.folder(), "secret", ["short.jks"; 2], &["JKS", "cut short"]);
}

#[test]
#[ignore = "needs openssl"]
fn a_passphrase_comes_from_a_flag_or_the_configuration_and_lasts_for_a_reload() {
    let mut hub = prepared(
        "usual_chain
         openssl pkcs12 -export -in chain.pem -inkey leaf.key -passout 'pass:größe 1' -out one.p12
         openssl pkey -in leaf.key -aes256 -passout pass:two -out two.key",
    );
    hub.write("one.txt", "\u{feff}größe 1\r\n");
    hub.write("two.txt", "two \r\n");
    let sign = ["sign", "in.xml", "--cert", "one.p12", "--key", "two.key"];
    let with_file = |file| hub.run(&[&sign[..], &["--passphrase-file", file]].concat());
    assert_names(
        &with_file("one.txt").exits(2).stderr,
        &["two.key", "wrong passphrase", "one.txt"],
    );
    assert_names(&with_file("absent.txt").exits(2).stderr, &["absent.txt"]);

    let config = fs::read_to_string(hub.folder().join("fairway.toml")).unwrap();
    let config = swap(&config, r#""ecms.cert""#, "'one.p12'\npassphrase_file = 'two.txt'");
    let config = swap(&config, r#""ecms.key""#, "'two.key'");
    hub.write("fairway.toml", &format!("passphrase_file = 'one.txt'\n{config}"));
    hub.run(&sign).exits(0);
    hub.serve();
    fs::remove_file(hub.folder().join("two.txt")).unwrap();
    hub.signal("HUP");
    eventually("the reload", || hub.log().contains("reloaded").then_some(()));
}

#[test]
#[ignore = "needs openssl and Python"]
fn a_terminal_is_asked_once_for_the_passphrase() {
    let hub =
        prepared("usual_chain; openssl pkcs12 -export -in leaf.pem -inkey leaf.key -passout pass:typed -out a.p12");
    let typist = "import os, pty
child, terminal = pty.fork()
if child == 0:
    os.execlp('sh', 'sh', '-c', 'fairway sign in.xml --cert a.p12 --key ./a.p12 >signed.xml')
print(os.read(terminal, 100).decode())
os.write(terminal, b'typed\\n')
exit(os.waitstatus_to_exitcode(os.wait()[1]))";
    hub.write("typist.py", typist);
    let typed = run(&mut shell(hub.folder(), "python3 typist.py")).exits(0);
    assert_names(&typed.stdout, &["Passphrase for"]);
    hub.run(&["verify", "signed.xml", "--trust", "middle.pem"]).exits(0);
}

#[test]
#[ignore = "needs openssl"]
fn a_file_of_no_use_is_named_as_what_it_is() {
    let hub = prepared("usual_chain");
    let topk8 = "openssl pkcs8 -topk8 -in leaf.key -passout pass:secret";
    let pkcs12 = "openssl pkcs12 -export -in leaf.pem -inkey leaf.key -passout pass:secret";
    for (command, words) in [
        ("cat leaf.csr", "signing request"),
        ("openssl req -in leaf.csr -outform DER", "signing request"),
        ("openssl pkey -in leaf.key -pubout", "but a public key"),
        ("openssl pkey -in leaf.key -pubout -outform DER", "but a public key"),
        ("cat leaf.pem", "no private key, but a certificate"),
        ("crl root; openssl crl -in crls.pem -outform DER", "revocation list"),
        ("cat ec.key", "is not the key of leaf.pem"),
        ("openssl ecparam -genkey -name brainpoolP256r1", "brainpoolP256r1"),
        ("openssl genpkey -algorithm ED448", "Ed448"),
        ("openssl genrsa 1024", "RSA with 1024 bits"),
        (
            "openssl rsa -in leaf.key -traditional -aria128 -passout pass:secret",
            "cipher that Fairway lacks",
        ),
        (&format!("{topk8} -iter 1000001"), "too long"),
        (
            &format!("{pkcs12} -iter 1000001 -keypbe NONE -certpbe NONE"),
            "too long",
        ),
        (&format!("{pkcs12} | head -c 999"), "cut short"),
    ] {
        make(hub.folder(), &format!("({command}) >made"));
        assert_refused(hub.folder(), "secret", ["leaf.pem", "made"], &["made", words]);
    }
}

#[test]
fn a_damaged_or_oversized_file_is_refused_with_its_cause() {
    let folder = BANK.beside(&mobilisation().xml());
    let section = |label: &str| format!("-----BEGIN {label}-----\nMAMCAQ==\n-----END {label}-----\n").into_bytes();
    // scrypt with N = 2^40, which would take 128 TiB.
    let scrypt = "302a302506092a864886f70d01050d3018301606092b06010401da47040b3009040100020100020100040100";
    let costly =
        "3032302d06092a864886f70d01050d3020301e06092b06010401da47040b30110401000206010000000000020101020101040100";
    for (bytes, words) in [
        (Vec::new(), "is empty"),
        (vec![b'A'; 5 << 20], "larger than 4 MiB"),
        (BANK.key.as_bytes()[..500].to_vec(), "-----END"),
        (section("PRIVATE KEY"), "damaged or cut short"),
        (section("OPENSSH PRIVATE KEY"), "ssh-keygen"),
        (b"ssh-ed25519 AAAAC3 user@host".to_vec(), "SSH public key"),
        (b"<html>Not found</html>".to_vec(), "web page"),
        ([0x30, 0x80].repeat(100_000), "damaged"),
        ([&[0xfe, 0xed, 0xfe, 0xed, 0, 0, 0, 2][..], &[0xff; 4]].concat(), "JKS"),
        (hex::decode(scrypt).unwrap(), "damaged"),
        (hex::decode(costly).unwrap(), "too long"),
    ] {
        fs::write(folder.path().join("odd"), bytes).unwrap();
        assert_refused(folder.path(), "secret", ["cert.pem", "odd"], &["odd", words]);
    }
}
