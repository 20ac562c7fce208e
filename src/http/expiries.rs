//! When the hub's own certificates end, for the metrics and the console.

use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;

use super::State;
use crate::config::{Config, read_certificates};
use crate::model::Time;

/// A certificate's key in the configuration, its subject and its end.
type Expiry = (&'static str, String, Time);

/// Of the certificates in use, which may no longer be those in the files.
pub struct Expiries {
    loaded: ArcSwap<Vec<Expiry>>,
    stale: AtomicBool,
}

impl Expiries {
    pub fn read(config: &Config) -> anyhow::Result<Self> {
        Ok(Self {
            loaded: ArcSwap::from_pointee(expiries_in(config)?),
            stale: AtomicBool::new(false),
        })
    }

    pub fn all(&self) -> Vec<Expiry> {
        self.loaded.load().to_vec()
    }

    /// Takes over what a reload has read.
    pub fn adopt(&self, new: &Self) {
        self.loaded.store(new.loaded.load_full());
        self.stale.store(false, Ordering::Relaxed);
    }

    pub fn note_failed_reload(&self) {
        self.stale.store(true, Ordering::Relaxed);
    }

    /// Whether the last reload failed.
    pub fn are_stale(&self) -> bool {
        self.stale.load(Ordering::Relaxed)
    }
}

fn expiries_in(config: &Config) -> anyhow::Result<Vec<Expiry>> {
    let mut expiries = Vec::new();
    for (key, paths) in config.certificate_files() {
        for path in paths {
            for certificate in read_certificates(path)? {
                expiries.push((key, certificate.subject.to_string(), certificate.not_after));
            }
        }
    }
    Ok(expiries)
}

impl State {
    /// The hub's own certificates and roots: each one's key in the configuration, subject and end.
    pub fn own_certificates(&self) -> Vec<(String, String, Time)> {
        self.expiries
            .all()
            .into_iter()
            .map(|(key, subject, end)| (key.to_owned(), subject, end))
            .collect()
    }
}
