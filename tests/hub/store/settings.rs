//! PostgreSQL servers and databases that are set up in another way.

use std::process::Command;

use super::*;
use crate::support::process::Process;

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_database_that_turns_read_only_makes_the_hub_unready_until_it_is_writable_again() {
    let database = database();
    let hub = Hub::builder().set("store.url", database.url()).start();
    hub.post(&notification("Port")).accepted();
    let server = postgres::require_server();
    let name = database.name();
    psql(
        server.as_str(),
        &format!("ALTER DATABASE {name} SET default_transaction_read_only = on"),
    )
    .exits(0);
    let end_connections =
        format!("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'");
    psql(server.as_str(), &end_connections).exits(0);
    assert_postponed(&hub.post(&notification("Port")), "store-unavailable");
    assert_eq!(hub.readiness(), 503);
    hub.await_log("read-only");
    assert_names(&hub.run(&["serve"]).exits(2).stderr, &["read-only"]);

    psql(
        server.as_str(),
        &format!("ALTER DATABASE {name} RESET default_transaction_read_only"),
    )
    .exits(0);
    hub.post(&notification("Port")).accepted();
    assert_eq!(hub.readiness(), 200);
}

#[test]
#[ignore = "needs PostgreSQL's server"]
fn commits_stay_synchronous_when_the_server_is_told_otherwise_under_a_running_hub() {
    let cluster = Cluster::new();
    let url = cluster.start();
    let hub = Hub::builder().set("store.url", url.as_str()).start();
    at_once(8, |_| hub.post(&notification("Port")).accepted());
    // The trigger runs as a part of the commit.
    hub.sql(
        "CREATE TABLE seen (setting text);
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
         $$ BEGIN INSERT INTO seen VALUES (current_setting('synchronous_commit')); RETURN NULL; END $$;
         CREATE CONSTRAINT TRIGGER note AFTER INSERT ON messages INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()",
    );
    for (setting, wanted) in [("off", "on"), ("remote_apply", "remote_apply")] {
        hub.sql(&format!("ALTER SYSTEM SET synchronous_commit = {setting}"));
        hub.sql("SELECT pg_reload_conf(); DELETE FROM seen");
        eventually("the reload", || {
            (value(&url, "SHOW synchronous_commit") == setting).then_some(())
        });
        at_once(8, |_| hub.post(&notification("Port")).accepted());
        assert_eq!(
            value(&url, "SELECT setting, count(*) FROM seen GROUP BY 1"),
            format!("{wanted}|8")
        );
    }
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn an_encoding_that_loses_characters_is_refused_for_a_new_store_and_named_for_an_old_one() {
    let original = database();
    let latin1 = Database::create_with(
        postgres::require_server(),
        "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0",
    );
    let mut hub = Hub::builder().set("store.url", latin1.url()).prepare();
    assert_names(&hub.run(&["serve"]).exits(2).stderr, &["LATIN1", "UTF8"]);

    run(fairway(hub.folder())
        .env("FAIRWAY_STORE__URL", original.url())
        .args(["directory", "apply", "directory.toml"]))
    .exits(0);
    let copy = r#"pg_dump "$0" | psql -Xq -v ON_ERROR_STOP=1 "$1""#;
    run(Command::new("sh").args(["-c", copy, &original.url(), &latin1.url()])).exits(0);
    hub.serve();
    hub.await_log("LATIN1");
    let answers = at_once(8, |index| {
        let reference = format!("{}-{index}", ["Málaga", "Gdańsk"][index % 2]);
        hub.post(&notification("Port").set("MSRefId", &reference))
    });
    for pair in answers.chunks(2) {
        pair[0].accepted();
        assert_eq!(pair[1].has_status(422).header("fairway-rule"), Some("store-encoding"));
        assert_names(&pair[1].text(), &["encoding", "ServerError"]);
    }
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_role_that_lacks_rights_is_refused_at_the_start() {
    let database = database();
    let role = format!("role_of_{}", database.name());
    let mut url: url::Url = database.url().parse().unwrap();
    url.set_username(&role).unwrap();
    url.set_password(Some("only-for-this-test")).unwrap();
    let hub = Hub::builder().set("store.url", database.url()).prepare();
    hub.sql(&format!(
        "CREATE ROLE {role} LOGIN PASSWORD 'only-for-this-test'; REVOKE CREATE ON SCHEMA public FROM PUBLIC"
    ));
    let refusal = || {
        run(fairway(hub.folder())
            .env("FAIRWAY_STORE__URL", url.as_str())
            .arg("serve"))
        .exits(2)
        .stderr
    };
    assert_names(&refusal(), &["permission denied", "schema"]);

    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    hub.sql(&format!(
        "GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}; REVOKE INSERT ON messages FROM {role}"
    ));
    assert_names(&refusal(), &["permission denied", "messages (INSERT)"]);
    hub.sql(&format!(
        "GRANT INSERT ON messages TO {role}; GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {role};
         REVOKE INSERT ON ship_names FROM {role}"
    ));
    assert_names(&refusal(), &["permission denied", "ship_names (INSERT)"]);
    hub.sql(&format!("GRANT INSERT ON ship_names TO {role}"));
    Hub::builder()
        .start_on(url.as_str())
        .post(&notification("Port"))
        .accepted();
    hub.sql(&format!("DROP OWNED BY {role}; DROP ROLE {role}"));
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_hub_opens_no_more_connections_than_it_is_allowed() {
    let database = database();
    let hub = Hub::builder()
        .set("store.url", database.url())
        .set("store.connections", 3)
        .start();
    let sessions = || {
        let open = "SELECT string_agg(pid::text, ' ' ORDER BY pid) FROM pg_stat_activity
                    WHERE datname = current_database() AND application_name = 'fairway'";
        value(&database.url(), open)
    };
    let be_busy = || {
        at_once(24, |_| {
            hub.journal(&format!("reference={}", hub.post(&notification("Port")).accepted()))
        })
    };
    be_busy();
    let before = eventually("three sessions", || {
        Some(sessions()).filter(|pids| pids.split(' ').count() == 3)
    });
    be_busy();
    assert_eq!(sessions(), before);
}

/// PgBouncer in front of a cluster, with fewer connections to the server than a hub opens.
fn pooler(cluster: &Cluster, url: &str, mode: &str) -> (Process, String) {
    let mut url: url::Url = url.parse().unwrap();
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let file = |name: &str| cluster.folder().join(format!("{mode}.{name}"));
    std::fs::write(file("users"), format!("\"fairway\" \"{}\"\n", url.password().unwrap())).unwrap();
    let settings = format!(
        "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
         unix_socket_dir =\nauth_type = plain\nauth_file = {}\npool_mode = {mode}\ndefault_pool_size = 4\n",
        url.port().unwrap(),
        file("users").display()
    );
    std::fs::write(file("ini"), settings).unwrap();
    let mut command = Command::new("/usr/sbin/pgbouncer");
    if run(Command::new("id").arg("-u")).stdout.trim() == "0" {
        command.args(["-u", "postgres"]);
    }
    let process = Process::spawn(command.arg(file("ini")), &file("log"));
    url.set_port(Some(port)).unwrap();
    url.set_query(Some("sslmode=disable"));
    eventually("the pooler", || {
        (psql(url.as_str(), "SELECT 1").code == Some(0)).then_some(())
    });
    (process, url.into())
}

#[test]
#[ignore = "needs PostgreSQL's server and PgBouncer"]
fn a_pooler_in_transaction_mode_works_and_one_in_statement_mode_is_refused() {
    let cluster = Cluster::new();
    let direct = cluster.start();
    let (_pooler, url) = pooler(&cluster, &direct, "transaction");
    let net = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        hub.set("store.url", url.as_str())
    });
    at_once(16, |_| (0..10).for_each(|_| _ = net.accept(&notification("Port"))));
    let dialogue = net.open(&request("Port"));
    net.accept(&response("Port", &dialogue));
    assert_eq!(net.requester.wait(&dialogue).xml.header("StatusCode"), "OK");
    let leaked = "SELECT count(*) FROM pg_settings WHERE source = 'session' AND name <> 'application_name'";
    assert_eq!(at_once(8, |_| value(&url, leaked)), ["0"; 8]);
    net.hub.run(&["store", "check"]).exits(0);

    let (_pooler, url) = pooler(&cluster, &direct, "statement");
    let refused = run(fairway(net.hub.folder()).env("FAIRWAY_STORE__URL", url).arg("serve"));
    assert_names(&refused.exits(2).stderr, &["statement pooling"]);
}
