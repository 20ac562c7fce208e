//! The parts of a `postgres://` URL. A URL parser would cut a password at a bare `/`, `?` or `@`, and show the rest.

/// The parameters that a URL may have, each with the variable that libpq reads in its absence.
pub const POSTGRES_PARAMETERS: [(&str, Option<&str>); 24] = [
    ("host", Some("PGHOST")),
    ("hostaddr", Some("PGHOSTADDR")),
    ("port", Some("PGPORT")),
    ("dbname", Some("PGDATABASE")),
    ("user", Some("PGUSER")),
    ("password", Some("PGPASSWORD")),
    ("options", Some("PGOPTIONS")),
    ("application_name", Some("PGAPPNAME")),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT")),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS")),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS")),
    ("sslmode", Some("PGSSLMODE")),
    ("sslrootcert", Some("PGSSLROOTCERT")),
    ("sslcert", Some("PGSSLCERT")),
    ("sslkey", Some("PGSSLKEY")),
    ("sslcrl", Some("PGSSLCRL")),
    ("sslnegotiation", Some("PGSSLNEGOTIATION")),
    ("gssencmode", Some("PGGSSENCMODE")),
    ("channel_binding", Some("PGCHANNELBINDING")),
    ("tcp_user_timeout", None),
    ("keepalives", None),
    ("keepalives_idle", None),
    ("keepalives_interval", None),
    ("keepalives_retries", None),
];

/// Each part is still percent-encoded, and is empty if the URL lacks it.
pub struct PostgresUrl<'a> {
    pub scheme: &'a str,
    pub user: &'a str,
    pub password: Option<&'a str>,
    pub hosts: &'a str,
    pub database: &'a str,
    pub query: &'a str,
}

impl<'a> PostgresUrl<'a> {
    /// The login ends at the last `@` before the parameters, which begin at the first `?` that a known one follows.
    pub fn split(url: &'a str) -> Self {
        let (scheme, rest) = url.split_once("://").unwrap_or(("postgres", url));
        let before_parameters = &rest[..start_of_parameters(rest).unwrap_or(rest.len())];
        let (login, place) = match before_parameters.rfind('@') {
            Some(at) => (&rest[..at], &rest[at + 1..]),
            None => ("", rest),
        };
        let (user, password) = match login.split_once(':') {
            Some((user, password)) => (user, Some(password)),
            None => (login, None),
        };
        let (place, query) = place.split_once('?').unwrap_or((place, ""));
        let (hosts, database) = place.split_once('/').unwrap_or((place, ""));
        Self {
            scheme,
            user,
            password,
            hosts,
            database,
            query,
        }
    }
}

/// Finds the `?` that begins the parameters. Any earlier `?` may be part of a password.
fn start_of_parameters(text: &str) -> Option<usize> {
    for (at, _) in text.match_indices('?') {
        // After a path, a known parameter counts even if mistyped ones come before it.
        let follows_path = text[..at].contains('/');
        let pairs_to_try = if follows_path { usize::MAX } else { 1 };
        if text[at + 1..].split('&').take(pairs_to_try).any(sets_known_parameter) {
            return Some(at);
        }
    }
    None
}

fn sets_known_parameter(pair: &str) -> bool {
    let Some((name, _)) = pair.split_once('=') else {
        return false;
    };
    POSTGRES_PARAMETERS.iter().any(|(known, _)| *known == name)
}
