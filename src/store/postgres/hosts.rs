//! Chooses among the URL's hosts, and moves all of a hub's connections when one finds that its server is gone.
//!
//! The driver could try several hosts itself, but its timeout ends with the TCP handshake, which the kernel still
//! completes for a server that is frozen.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio_postgres::{Client, Config, SimpleQueryMessage};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use super::tls::{self, SslMode};
use crate::model::{StoreError, StoreResult};

const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const DEFAULT_PORT: u16 = 5432;
const DEFAULT_SOCKET_FOLDER: &str = "/var/run/postgresql";

/// The parameters that the driver reads as libpq does.
const PASSED_ON: [&str; 12] = [
    "user",
    "password",
    "dbname",
    "options",
    "application_name",
    "channel_binding",
    "sslnegotiation",
    "tcp_user_timeout",
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_retries",
];

/// The role that a server must have, as `target_session_attrs` asks for it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ServerRole {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

pub struct HostList {
    /// Each host's settings, with the name by which an error calls it.
    configs: Vec<(String, Config)>,
    tls: MakeRustlsConnect,
    connect_timeout: Duration,
    /// Every host is tried for the first of these before any is tried for the next.
    wanted: &'static [ServerRole],
    choice: Mutex<HostChoice>,
}

#[derive(Clone, Copy, Default)]
struct HostChoice {
    /// The host to try first, so that only one connection has to wait for a host that is gone.
    host: usize,
    /// How often the hub has left a server. A connection from before the last time is not used again.
    departures: u64,
}

/// The host that one connection uses, and whether the hub has left that server since.
pub struct HostInUse {
    hosts: Arc<HostList>,
    choice: HostChoice,
}

impl HostInUse {
    pub fn is_current(&self) -> bool {
        self.hosts.choice().departures == self.choice.departures
    }

    /// Makes all of the hub's connections give up this server, and try the next host first.
    ///
    /// Without this, each idle connection would wait out its own timeout, or write to an old primary that wakes up.
    pub fn leave(&self) {
        let mut choice = self.hosts.choice();
        if choice.departures == self.choice.departures {
            choice.departures += 1;
            choice.host = (self.choice.host + 1) % self.hosts.configs.len();
        }
    }
}

impl HostList {
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let mode = SslMode::of(settings)?;
        let mut configs = configs_of_hosts(settings, &common_config(settings, mode)?)?;
        match settings.get("load_balance_hosts") {
            None | Some("disable") => {}
            Some("random") => fastrand::shuffle(&mut configs),
            Some(_) => return Err("load_balance_hosts must be disable or random".into()),
        }
        let connect_timeout = connect_timeout(settings)?;
        Ok(Self {
            wanted: wanted_roles(settings, configs.len())?,
            configs,
            tls: tls::connector(settings, mode)?,
            connect_timeout,
            choice: Mutex::default(),
        })
    }

    fn choice(&self) -> MutexGuard<'_, HostChoice> {
        self.choice.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The connection is driven by a task on the caller's runtime.
    pub async fn connect(self: &Arc<Self>) -> StoreResult<(Client, HostInUse)> {
        let began = *self.choice();
        let count = self.configs.len();
        let mut candidates: Vec<usize> = (0..count).map(|step| (began.host + step) % count).collect();
        let mut causes = Vec::new();
        for &wanted in self.wanted {
            let mut unfit = Vec::new();
            for host in candidates {
                let (name, config) = &self.configs[host];
                let cause = match self.connect_in_time(config, wanted).await {
                    Ok(Some(client)) => {
                        self.choice().host = host;
                        let host_in_use = HostInUse {
                            hosts: Arc::clone(self),
                            choice: HostChoice { host, ..began },
                        };
                        return Ok((client, host_in_use));
                    }
                    Ok(None) => {
                        unfit.push(host);
                        wanted.cause_of_mismatch().to_owned()
                    }
                    Err(cause) => cause,
                };
                causes.push(if count == 1 { cause } else { format!("{name}: {cause}") });
            }
            candidates = unfit;
        }
        Err(StoreError::unavailable(causes.join("; ")))
    }

    /// Like [`Self::connect_to`], within the timeout. The error is the cause, for the list of all the hosts' causes.
    async fn connect_in_time(&self, config: &Config, wanted: ServerRole) -> Result<Option<Client>, String> {
        match tokio::time::timeout(self.connect_timeout, self.connect_to(config, wanted)).await {
            Ok(connected) => connected.map_err(|error| error.cause),
            Err(_) => Err(format!("the database gave no answer within {:?}", self.connect_timeout)),
        }
    }

    /// Gives None if the server answers, but does not have the wanted role.
    async fn connect_to(&self, config: &Config, wanted: ServerRole) -> StoreResult<Option<Client>> {
        let (client, connection) = config.connect(self.tls.clone()).await?;
        tokio::spawn(connection);
        let test = match wanted {
            ServerRole::Any => return Ok(Some(client)),
            ServerRole::ReadWrite => "SELECT 1 WHERE current_setting('transaction_read_only') = 'off'",
            ServerRole::ReadOnly => "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'",
            ServerRole::Primary => "SELECT 1 WHERE NOT pg_is_in_recovery()",
            ServerRole::Standby => "SELECT 1 WHERE pg_is_in_recovery()",
        };
        let messages = client.simple_query(test).await?;
        let passes = messages
            .iter()
            .any(|message| matches!(message, SimpleQueryMessage::Row(_)));
        Ok(passes.then_some(client))
    }
}

impl ServerRole {
    fn cause_of_mismatch(self) -> &'static str {
        match self {
            Self::Any | Self::ReadWrite => "the database is read-only",
            Self::Primary => "the server is a standby",
            Self::ReadOnly | Self::Standby => "the server is not the standby that target_session_attrs asks for",
        }
    }
}

fn connect_timeout(settings: &Settings) -> Result<Duration, String> {
    let Some(text) = settings.get("connect_timeout") else {
        return Ok(DEFAULT_CONNECT_TIMEOUT);
    };
    let seconds: i32 = text
        .trim()
        .parse()
        .map_err(|_| "connect_timeout must be a number of seconds")?;
    // libpq takes zero for no limit, but every wait here has one.
    if seconds <= 0 {
        return Ok(DEFAULT_CONNECT_TIMEOUT);
    }
    Ok(Duration::from_secs(seconds.unsigned_abs().into()))
}

fn wanted_roles(settings: &Settings, hosts: usize) -> Result<&'static [ServerRole], String> {
    Ok(match settings.get("target_session_attrs").unwrap_or("any") {
        "any" if hosts == 1 => &[ServerRole::Any],
        // A hub on a standby can do nothing, so a server that takes writes is preferred.
        "any" => &[ServerRole::ReadWrite, ServerRole::Any],
        "read-write" => &[ServerRole::ReadWrite],
        "read-only" => &[ServerRole::ReadOnly],
        "primary" => &[ServerRole::Primary],
        "standby" => &[ServerRole::Standby],
        "prefer-standby" => &[ServerRole::Standby, ServerRole::Any],
        _ => {
            let known = "any, read-write, read-only, primary, standby or prefer-standby";
            return Err(format!("target_session_attrs must be {known}"));
        }
    })
}

fn common_config(settings: &Settings, mode: SslMode) -> Result<Config, String> {
    let mut text = String::new();
    for name in PASSED_ON {
        let Some(value) = settings.get(name) else { continue };
        let pair = format!("{name}='{}' ", value.replace('\\', "\\\\").replace('\'', "\\'"));
        pair.parse::<Config>()
            .map_err(|_| format!("the value of {name} is not one that it can have"))?;
        text.push_str(&pair);
    }
    let mut config: Config = text.parse().map_err(|_| "its parameters cannot be read")?;
    if config.get_application_name().is_none() {
        config.application_name("fairway");
    }
    config.ssl_mode(mode.for_driver());
    Ok(config)
}

fn configs_of_hosts(settings: &Settings, common: &Config) -> Result<Vec<(String, Config)>, String> {
    let hosts = settings.list("host");
    let addresses = settings.list("hostaddr");
    let ports = settings.list("port");
    let count = hosts.len().max(addresses.len()).max(1);
    let fits = |list: &[&str]| list.is_empty() || list.len() == count;
    if !fits(&hosts) || !fits(&addresses) || !(fits(&ports) || ports.len() == 1) {
        return Err("its lists of hosts, addresses and ports are not of one length".into());
    }
    let mut configs = Vec::new();
    for place in 0..count {
        let member = |list: &[&str]| match list.get(place) {
            None | Some(&"") => None,
            Some(&text) => Some(text.to_owned()),
        };
        let mut config = common.clone();
        let address = member(&addresses);
        if let Some(address) = &address {
            config.hostaddr(address.parse().map_err(|_| "hostaddr must be an IP address")?);
        }
        let host = member(&hosts)
            .or(address)
            .unwrap_or_else(|| DEFAULT_SOCKET_FOLDER.to_owned());
        if host.starts_with('/') {
            // libpq ignores `sslmode` on a Unix socket.
            config.ssl_mode(SslMode::Disable.for_driver());
        }
        let port = if ports.len() == 1 {
            Some(ports[0].to_owned())
        } else {
            member(&ports)
        };
        let port = match port {
            Some(text) => text.parse().map_err(|_| "a port must be a number")?,
            None => DEFAULT_PORT,
        };
        config.host(&host).port(port);
        configs.push((format!("{host}:{port}"), config));
    }
    Ok(configs)
}
