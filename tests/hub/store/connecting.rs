//! A URL and an environment mean to the hub what they mean to `psql`.

use std::process::Command;

use super::*;

struct Server {
    cluster: Cluster,
    /// The server's URL, without query parameters.
    url: String,
    hub: Hub,
}

impl Server {
    fn start() -> Self {
        let cluster = Cluster::new();
        let url = cluster.start();
        let hub = Hub::builder().set("store.url", url.as_str()).prepare();
        hub.run(&["directory", "apply", "directory.toml"]).exits(0);
        Self {
            cluster,
            url: url.split_once('?').unwrap().0.to_owned(),
            hub,
        }
    }

    /// Runs a script in the cluster's folder while the server is down.
    #[track_caller]
    fn change(&self, script: &str) {
        self.cluster.stop();
        let script = format!("{script}; chmod 600 data/server.key; chown --reference=data data/server.*");
        run(Command::new("sh")
            .args(["-ec", &script])
            .current_dir(self.cluster.folder()))
        .exits(0);
        self.cluster.start();
    }

    /// Whether the hub can connect. Fails the test if `psql` does not agree.
    #[track_caller]
    fn connects(&self, url: &str, variables: &[(&str, &str)]) -> bool {
        let folder = self.cluster.folder();
        let outcome =
            |command: &mut Command| run(command.current_dir(folder).env("HOME", folder).envs(variables.to_vec()));
        let theirs = outcome(Command::new("psql").args(["-Xw", url, "-c", "SELECT 1"]));
        let mut command = fairway(folder);
        command
            .arg("-c")
            .arg(self.hub.folder().join("fairway.toml"))
            .args(["directory", "export"]);
        let ours = outcome(command.env("FAIRWAY_STORE__URL", url));
        assert_eq!(
            ours.code == Some(0),
            theirs.code == Some(0),
            "{url} {variables:?}: {} / {}",
            ours.stderr,
            theirs.stderr
        );
        ours.code == Some(0)
    }

    #[track_caller]
    fn assert_each(&self, cases: &[(&str, bool)]) {
        for (parameters, connects) in cases {
            assert_eq!(
                self.connects(&format!("{}?{parameters}", self.url), &[]),
                *connects,
                "{parameters}"
            );
        }
    }
}

const NEW_KEY: &str = "-newkey rsa:2048 -nodes";

/// A certificate of version 1, as the recipe in PostgreSQL's manual makes it.
fn issue(subject: &str, stem: &str) -> String {
    format!(
        "openssl req -new {NEW_KEY} -subj /CN={subject} -keyout {stem}.key -out request.csr;
         openssl x509 -req -days 2 -in request.csr -CA root.pem -CAkey root.key -CAcreateserial -out {stem}.crt"
    )
}

#[test]
#[ignore = "needs PostgreSQL's server and openssl"]
fn the_environment_counts_and_never_lets_a_required_tls_go() {
    let server = Server::start();
    server.assert_each(&[
        ("target_session_attrs=primary", true),
        ("target_session_attrs=standby", false),
    ]);
    let verifying = |root| server.connects(&server.url, &[("PGSSLMODE", "verify-full"), ("PGSSLROOTCERT", root)]);
    assert!(verifying("root.pem") && !verifying("missing.pem"));

    let in_clear = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgres://hub:secret@{}/hub", in_clear.local_addr().unwrap());
    // A server without TLS answers the request for it with "N". Nothing may follow.
    let heard = std::thread::spawn(move || {
        use std::io::{Read, Write};
        let (mut socket, _) = in_clear.accept().unwrap();
        socket.read_exact(&mut [0; 8]).unwrap();
        socket.write_all(b"N").unwrap();
        socket.read(&mut [0; 64]).unwrap_or(0)
    });
    let mut command = fairway(server.hub.folder());
    let refused = run(command
        .env("FAIRWAY_STORE__URL", url)
        .env("PGSSLMODE", "require")
        .arg("serve"))
    .exits(2);
    assert_names(&refused.stderr, &["TLS"]);
    assert_eq!(heard.join().unwrap(), 0);
}

#[test]
#[ignore = "needs PostgreSQL's server and openssl"]
fn the_certificates_of_postgresqls_own_manual_work() {
    let server = Server::start();
    let self_signed =
        |stem| format!("openssl req -x509 -days 2 {NEW_KEY} -subj /CN=127.0.0.1 -keyout {stem}.key -out {stem}.crt");
    server.change(&format!("{}; {}", self_signed("data/server"), self_signed("other")));
    server.assert_each(&[
        ("sslmode=verify-full&sslrootcert=data/server.crt", true),
        ("sslmode=verify-full&sslrootcert=other.crt", false),
        ("sslmode=require&sslrootcert=root.pem", false),
        ("sslmode=verify-ca", false),
    ]);

    for (version, subject, fits_host) in [("TLSv1.3", "127.0.0.1", true), ("TLSv1.2", "db.example", false)] {
        let setting = format!("echo \"ssl_max_protocol_version = '{version}'\" >> data/postgresql.conf");
        server.change(&format!("{}; {setting}", issue(subject, "data/server")));
        server.assert_each(&[
            ("sslmode=require", true),
            ("sslmode=verify-ca&sslrootcert=root.pem", true),
            ("sslmode=verify-ca&sslrootcert=other.crt", false),
            ("sslmode=verify-full&sslrootcert=root.pem", fits_host),
        ]);
    }
}

#[test]
#[ignore = "needs PostgreSQL's server and openssl"]
fn a_client_certificate_signs_the_hub_in() {
    let server = Server::start();
    server.change(&format!(
        "{}; echo \"ssl_ca_file = '../root.pem'\" >> data/postgresql.conf; echo 'hostssl all all 127.0.0.1/32 cert' > data/pg_hba.conf",
        issue("fairway", "client")
    ));
    server.assert_each(&[
        ("sslmode=require&sslcert=client.crt&sslkey=client.key", true),
        ("sslmode=require", false),
    ]);
    assert!(server.connects(&server.url, &[("PGSSLCERT", "client.crt"), ("PGSSLKEY", "client.key")]));
}

#[test]
fn no_part_of_a_password_is_shown_however_the_url_is_mistyped() {
    let hub = Hub::builder().on_sqlite().prepare();
    let closed = ClosedPort::reserve();
    let host = closed
        .url()
        .trim_start_matches("http://")
        .split('/')
        .next()
        .unwrap()
        .to_owned();
    for url in [
        format!("postgres://hub:ZZ1@ZZ2/ZZ3?ZZ4=ZZ5#ZZ6@{host}/hub"),
        format!("postgres://hub:ZZ1password=ZZ2@{host}/hub?sslmod=require"),
        format!("postgres://hub@{host}/hub?password=ZZ1&ZZ2=ZZ3"),
        format!("postgres://hub@{host}/hub?slmode=require&password=ZZ1@ZZ2"),
        format!("postgres://hub:ZZ1%ff@{host}/hub"),
    ] {
        let error = run(fairway(hub.folder()).env("FAIRWAY_STORE__URL", &url).arg("serve"))
            .exits(2)
            .text();
        assert!(error.contains(&host) && !error.contains("ZZ"), "{url}: {error}");
    }
}
