//! When the hub's own certificates end, for the metrics and the console.

use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;

use crate::config::{Config, read_certificates};
use crate::model::Time;

#[derive(Clone)]
pub struct Expiry {
    /// The certificate's key in the configuration, or `caller` for a client certificate.
    pub purpose: &'static str,
    pub subject: String,
    pub at: Time,
}

/// When the certificates in use expire. They may no longer be those in the files.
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
                expiries.push(Expiry {
                    purpose: key,
                    subject: certificate.subject.to_string(),
                    at: certificate.not_after,
                });
            }
        }
    }
    Ok(expiries)
}
