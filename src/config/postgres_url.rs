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
        let begins_parameters = |&at: &usize| {
            let is_known = |pair: &str| pair.split_once('=').is_some_and(|(name, _)| is_parameter(name));
            // After a path, a known one counts even behind others that are mistyped.
            let pairs = if rest[..at].contains('/') { usize::MAX } else { 1 };
            rest[at + 1..].split('&').take(pairs).any(is_known)
        };
        let parameters = rest.match_indices('?').map(|(at, _)| at).find(begins_parameters);
        let login_end = rest[..parameters.unwrap_or(rest.len())].rfind('@');
        let (login, place) = login_end.map_or(("", rest), |at| (&rest[..at], &rest[at + 1..]));
        let (user, password) = login
            .split_once(':')
            .map_or((login, None), |(user, password)| (user, Some(password)));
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

fn is_parameter(name: &str) -> bool {
    POSTGRES_PARAMETERS.iter().any(|(known, _)| *known == name)
}
