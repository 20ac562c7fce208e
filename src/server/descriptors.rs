//! Keeps the hub's connections below what the system lets a process open.

use crate::config::Config;

/// These descriptors are kept back for the log, certificates, the runtimes and name look-ups.
const FOR_ALL_ELSE: usize = 128;
/// A connection to SQLite has the file, its log and a temporary file open.
const FOR_A_STORE_CONNECTION: usize = 3;
/// An attempt may try two addresses at once, and there may be as many idle connections as attempts.
const FOR_AN_ATTEMPT: usize = 3;

/// How many connections the hub allows in each direction.
#[derive(Debug, PartialEq, Eq)]
pub struct ConnectionLimits {
    pub incoming: usize,
    pub outgoing: usize,
}

impl ConnectionLimits {
    /// Raises the process's limit as far as it may, and warns if that is too little for the configured limits.
    pub fn for_this_process(config: &Config) -> Self {
        let descriptors = raise_limit();
        let limits = Self::within(descriptors, config);
        if limits.incoming < config.limits.connections || limits.outgoing < config.delivery.connections {
            tracing::warn!(
                "the process may open only {descriptors} files, so limits.connections is {} and delivery.connections \
                 is {}; raise the hard limit (`ulimit -Hn`, or LimitNOFILE)",
                limits.incoming,
                limits.outgoing
            );
        }
        limits
    }

    fn within(descriptors: usize, config: &Config) -> Self {
        let spare = descriptors.saturating_sub(FOR_ALL_ELSE + FOR_A_STORE_CONNECTION * config.store.connections);
        let outgoing = config.delivery.connections.min(spare / 8).max(1);
        let left = spare.saturating_sub(FOR_AN_ATTEMPT * outgoing + crate::http::CLOSING_AT_ONCE);
        Self {
            incoming: config.limits.connections.min(left.max(8)),
            outgoing,
        }
    }
}

/// Gives the limit that holds afterwards.
#[cfg(unix)]
fn raise_limit() -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// macOS calls its hard limit infinite, and refuses more than this.
    const MOST_ON_MACOS: u64 = 10_240;

    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(MOST_ON_MACOS);
    if current.is_some_and(|current| current < wanted) {
        // If it is refused, the old limit holds and is read below.
        let _ = setrlimit(
            Resource::Nofile,
            Rlimit {
                current: Some(wanted),
                maximum,
            },
        );
    }
    getrlimit(Resource::Nofile)
        .current
        .and_then(|limit| usize::try_from(limit).ok())
        .unwrap_or(usize::MAX)
}

#[cfg(not(unix))]
fn raise_limit() -> usize {
    usize::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limits_shrink_to_what_the_descriptors_allow() {
        for (descriptors, incoming, outgoing) in [(usize::MAX, 10_000, 1024), (16_384, 10_000, 1024), (1024, 475, 107)]
        {
            assert_eq!(
                ConnectionLimits::within(descriptors, &Config::default()),
                ConnectionLimits { incoming, outgoing }
            );
        }
    }
}
