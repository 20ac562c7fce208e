//! The tables of `fairway.toml`: their keys, their defaults, and which keys need each other.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ipnet::IpNet;

use super::document::{Table, Value};
use super::public_url::PublicUrl;
use super::store_url::StoreUrl;
use super::values::{count, duration, header_name, host_and_port, networks, one_or_more_paths, path, size};

const MIB: usize = 1 << 20;
const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;

/// Records a fault if the table has `key` without `other`.
fn needs(table: &Table, key: &str, other: &str) {
    if table.has(key) && !table.has(other) {
        table.fault(key, format!("`{key}` needs `{other}` beside it"));
    }
}

fn connections(value: &Value) -> Result<usize, String> {
    count(value, 1_000_000).map(|count| count as usize)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Server {
    /// `host:port`
    pub listen: String,
    pub public_url: Option<PublicUrl>,
    pub tls_cert: Option<PathBuf>,
    pub tls_key: Option<PathBuf>,
    pub passphrase_file: Option<PathBuf>,
    pub client_ca: Option<PathBuf>,
    /// The CAs between a client certificate and `client_ca`, for callers and proxies that do not send them.
    pub client_intermediates: Vec<PathBuf>,
    pub trusted_proxies: Vec<IpNet>,
    /// The header in which a proxy that ends TLS passes the client's certificate on.
    pub client_cert_header: String,
}

impl Default for Server {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:8080".into(),
            public_url: None,
            tls_cert: None,
            tls_key: None,
            passphrase_file: None,
            client_ca: None,
            client_intermediates: Vec::new(),
            trusted_proxies: Vec::new(),
            client_cert_header: "X-Client-Cert".into(),
        }
    }
}

impl Server {
    pub(super) fn read(table: &mut Table, folder: &Path) -> Self {
        let server = Self {
            listen: table.get("listen", host_and_port).unwrap_or(Self::default().listen),
            public_url: table.get("public_url", |value| PublicUrl::parse(&value.text()?)),
            tls_cert: table.get("tls_cert", |value| path(value, folder)),
            tls_key: table.get("tls_key", |value| path(value, folder)),
            passphrase_file: table.get("passphrase_file", |value| path(value, folder)),
            client_ca: table.get("client_ca", |value| path(value, folder)),
            client_intermediates: table
                .get("client_intermediates", |value| one_or_more_paths(value, folder))
                .unwrap_or_default(),
            trusted_proxies: table.get("trusted_proxies", networks).unwrap_or_default(),
            client_cert_header: table
                .get("client_cert_header", header_name)
                .unwrap_or(Self::default().client_cert_header),
        };
        needs(table, "tls_cert", "tls_key");
        needs(table, "tls_key", "tls_cert");
        needs(table, "client_intermediates", "client_ca");
        if server.trusted_proxies.is_empty() && table.has("client_ca") && !table.has("tls_cert") {
            let cause = "`client_ca` needs `tls_cert` or `trusted_proxies`: no client certificate can arrive without";
            table.fault("client_ca", cause.into());
        }
        server
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Store {
    pub url: StoreUrl,
    /// The most connections that this hub opens to PostgreSQL.
    pub connections: usize,
    /// For the URL's `sslkey`.
    pub passphrase_file: Option<PathBuf>,
}

impl Default for Store {
    fn default() -> Self {
        Self::within(Path::new(""))
    }
}

impl Store {
    pub(super) fn within(folder: &Path) -> Self {
        Self::at(StoreUrl::Sqlite(folder.join("hub.db")))
    }

    pub fn at(url: StoreUrl) -> Self {
        Self {
            url,
            connections: 12,
            passphrase_file: None,
        }
    }

    pub(super) fn read(table: &mut Table, folder: &Path) -> Self {
        let url = table.get("url", |value| StoreUrl::parse(&value.text()?, folder));
        let default = match url {
            Some(url) => Self::at(url),
            None => Self::within(folder),
        };
        let connections = table.get("connections", |value| match count(value, 300)? {
            few @ ..3 => Err(format!(
                "is {few}; a hub needs 3: for posts, for other writes and for reads"
            )),
            enough => Ok(enough as usize),
        });
        Self {
            connections: connections.unwrap_or(default.connections),
            passphrase_file: table.get("passphrase_file", |value| path(value, folder)),
            ..default
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Delivery {
    /// The waits between attempts. Empty means one attempt.
    pub retry: Vec<Duration>,
    pub timeout: Duration,
    pub allow_loopback: bool,
    pub ca: Option<PathBuf>,
    pub cert: Option<PathBuf>,
    pub key: Option<PathBuf>,
    pub passphrase_file: Option<PathBuf>,
    pub allow_networks: Option<Vec<IpNet>>,
    /// The most attempts that are under way at once.
    pub connections: usize,
    /// The most attempts that are under way at once to one host and port.
    pub connections_per_host: usize,
    /// How often each URL is probed, if at all.
    pub probe_every: Option<Duration>,
}

impl Default for Delivery {
    fn default() -> Self {
        let waits = [
            1,
            5,
            30,
            5 * MINUTE,
            30 * MINUTE,
            2 * HOUR,
            6 * HOUR,
            12 * HOUR,
            24 * HOUR,
        ];
        Self {
            retry: waits.map(Duration::from_secs).into(),
            timeout: Duration::from_secs(30),
            allow_loopback: false,
            ca: None,
            cert: None,
            key: None,
            passphrase_file: None,
            allow_networks: None,
            connections: 1024,
            connections_per_host: 128,
            probe_every: None,
        }
    }
}

impl Delivery {
    /// If two probes of a URL are further apart, nobody was watching, and its state between them is unknown.
    pub fn longest_gap_between_probes(&self) -> Duration {
        2 * (self.probe_every.unwrap_or_default() + self.timeout)
    }

    pub(super) fn read(table: &mut Table, folder: &Path) -> Self {
        let default = Self::default();
        let delivery = Self {
            retry: table
                .get("retry", |value| value.each(duration))
                .unwrap_or(default.retry),
            timeout: table.get("timeout", duration).unwrap_or(default.timeout),
            allow_loopback: table
                .get("allow_loopback", Value::flag)
                .unwrap_or(default.allow_loopback),
            ca: table.get("ca", |value| path(value, folder)),
            cert: table.get("cert", |value| path(value, folder)),
            key: table.get("key", |value| path(value, folder)),
            passphrase_file: table.get("passphrase_file", |value| path(value, folder)),
            allow_networks: table.get("allow_networks", networks),
            connections: table.get("connections", connections).unwrap_or(default.connections),
            connections_per_host: table
                .get("connections_per_host", connections)
                .unwrap_or(default.connections_per_host),
            probe_every: table.get("probe_every", duration),
        };
        needs(table, "cert", "key");
        needs(table, "key", "cert");
        delivery
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Limits {
    pub ssn_bytes: usize,
    pub ecms_bytes: usize,
    pub depth: usize,
    pub nodes: usize,
    pub body_timeout: Duration,
    pub in_flight: usize,
    pub connections: usize,
    pub rate_per_second: Option<u32>,
    pub refusals_per_second: Option<u32>,
    pub refused_bytes_per_minute: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            ssn_bytes: 10 * MIB,
            ecms_bytes: 32 * MIB,
            depth: 64,
            nodes: 1_000_000,
            body_timeout: Duration::from_secs(30),
            in_flight: 256 * MIB,
            connections: 10_000,
            rate_per_second: None,
            refusals_per_second: None,
            refused_bytes_per_minute: 8 * MIB,
        }
    }
}

impl Limits {
    pub(super) fn read(table: &mut Table) -> Self {
        let default = Self::default();
        Self {
            ssn_bytes: table.get("ssn_bytes", size).unwrap_or(default.ssn_bytes),
            ecms_bytes: table.get("ecms_bytes", size).unwrap_or(default.ecms_bytes),
            depth: table
                .get("depth", |value| count(value, 1000))
                .map_or(default.depth, |depth| depth as usize),
            nodes: table
                .get("nodes", |value| count(value, u32::MAX))
                .map_or(default.nodes, |nodes| nodes as usize),
            body_timeout: table.get("body_timeout", duration).unwrap_or(default.body_timeout),
            in_flight: table.get("in_flight", size).unwrap_or(default.in_flight),
            connections: table.get("connections", connections).unwrap_or(default.connections),
            rate_per_second: table.get("rate_per_second", |value| count(value, u32::MAX)),
            refusals_per_second: table.get("refusals_per_second", |value| count(value, u32::MAX)),
            refused_bytes_per_minute: table
                .get("refused_bytes_per_minute", size)
                .unwrap_or(default.refused_bytes_per_minute),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ssn {
    pub accept_legacy: bool,
    pub dispatch: Dispatch,
    /// This is never above `max_timeout`.
    pub default_timeout: Duration,
    pub max_timeout: Duration,
    /// How long the acknowledgement message for a report waits for its deliveries.
    pub alert_deadline: Duration,
    /// The report counts an ATA or ATD as late if it is first sent more than this after it.
    pub late_after: Duration,
    pub types: Vec<SsnType>,
    /// A CSV file of location codes and their names.
    pub locations: Option<PathBuf>,
}

/// Who may dispatch for an authority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dispatch {
    Ancestor,
    Parent,
}

/// A message type that the operator adds or replaces.
#[derive(Clone, Debug, PartialEq)]
pub struct SsnType {
    pub name: String,
    pub schema: PathBuf,
    /// Whether the hub's own rules for the type still apply, although this schema validates its messages.
    pub built_in_rules: bool,
}

/// The types whose content the hub has rules for.
const TYPES_WITH_RULES: [&str; 4] = ["PortPlus", "ShipCall", "Withdrawal", "Alert"];

impl Default for Ssn {
    fn default() -> Self {
        Self {
            accept_legacy: true,
            dispatch: Dispatch::Ancestor,
            default_timeout: Duration::from_secs(2 * MINUTE),
            max_timeout: Duration::from_secs(HOUR),
            alert_deadline: Duration::from_secs(5 * MINUTE),
            late_after: Duration::from_secs(3 * HOUR),
            types: Vec::new(),
            locations: None,
        }
    }
}

impl Ssn {
    pub(super) fn read(table: &mut Table, folder: &Path) -> Self {
        let default = Self::default();
        let dispatch = |value: &Value| match value.text()?.as_str() {
            "ancestor" => Ok(Dispatch::Ancestor),
            "parent" => Ok(Dispatch::Parent),
            other => Err(format!(r#"is {other:?}; it must be "ancestor" or "parent""#)),
        };
        let timeout = |value: &Value| match duration(value)? {
            short if short.as_secs() == 0 => Err("must be at least a second, the unit of TimeoutValue".into()),
            timeout => Ok(timeout),
        };
        let deadline = |value: &Value| match duration(value)? {
            long if long > Duration::from_secs(24 * HOUR) => {
                Err("must be at most 24h, since a reporter waits that long to learn whom to telephone".into())
            }
            deadline => Ok(deadline),
        };
        let max_timeout = table.get("max_timeout", timeout).unwrap_or(default.max_timeout);
        Self {
            accept_legacy: table.get("accept_legacy", Value::flag).unwrap_or(default.accept_legacy),
            dispatch: table.get("dispatch", dispatch).unwrap_or(default.dispatch),
            default_timeout: table
                .get("default_timeout", timeout)
                .unwrap_or(default.default_timeout)
                .min(max_timeout),
            max_timeout,
            alert_deadline: table.get("alert_deadline", deadline).unwrap_or(default.alert_deadline),
            late_after: table.get("late_after", duration).unwrap_or(default.late_after),
            types: table
                .get("types", |value| SsnType::read_all(value, folder))
                .unwrap_or_default(),
            locations: table.get("locations", |value| path(value, folder)),
        }
    }
}

impl SsnType {
    fn read_all(value: &Value, folder: &Path) -> Result<Vec<Self>, String> {
        let mut names = HashSet::new();
        let types = value.tables(|table| {
            let name = table.get("name", |value| Self::read_name(value, &mut names));
            let schema = table.get("schema", |value| path(value, folder));
            let built_in_rules = table.get("built_in_rules", |value| {
                Self::read_built_in_rules(value, name.as_deref())
            });
            if let Some(key) = ["name", "schema"].into_iter().find(|key| !table.has(key)) {
                table.fault(key, format!("this [[ssn.types]] has no `{key}`"));
            }
            Some(Self {
                name: name?,
                schema: schema?,
                built_in_rules: built_in_rules.unwrap_or(false),
            })
        })?;
        // An element is left out if it is no table or lacks a valid key. Either has been recorded as a fault.
        Ok(types.into_iter().flatten().flatten().collect())
    }

    fn read_built_in_rules(value: &Value, name: Option<&str>) -> Result<bool, String> {
        let is_wanted = value.flag()?;
        match name {
            Some(name) if is_wanted && !TYPES_WITH_RULES.contains(&name) => Err(format!(
                "is true, but the hub has no built-in rules for {name:?}; it has them for {}",
                TYPES_WITH_RULES.join(", ")
            )),
            _ => Ok(is_wanted),
        }
    }

    /// Reads a type's name, and adds it to `earlier_names` so that a second use of it is refused.
    fn read_name(value: &Value, earlier_names: &mut HashSet<String>) -> Result<String, String> {
        let name = value.text()?;
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric()) {
            return Err(format!(
                r#"is {name:?}; a type's name is letters and digits, like "Waste""#
            ));
        }
        let is_new = earlier_names.insert(name.to_ascii_lowercase());
        if !is_new {
            return Err(format!("is {name:?}, a type that is given twice"));
        }
        Ok(name)
    }
}
