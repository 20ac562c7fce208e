//! Reads the certificates, keys and CRLs again: all of them, or none.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;

use super::{State, Tls};
use crate::config::{Config, read_certificates};
use crate::delivery::Courier;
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

    /// Whether the last reload failed.
    pub fn are_stale(&self) -> bool {
        self.stale.load(Ordering::Relaxed)
    }
}

fn expiries_in(config: &Config) -> anyhow::Result<Vec<Expiry>> {
    let mut files: Vec<(_, &[PathBuf])> = vec![
        ("server.tls_cert", config.server.tls_cert.as_slice()),
        ("server.client_ca", config.server.client_ca.as_slice()),
        ("delivery.cert", config.delivery.cert.as_slice()),
        ("delivery.ca", config.delivery.ca.as_slice()),
    ];
    if let Some(ecms) = &config.ecms {
        let signer = std::slice::from_ref(&ecms.cert);
        files.extend([
            ("ecms.cert", signer),
            ("ecms.trust", &ecms.trust),
            ("ecms.nsp_trust", &ecms.nsp_trust),
        ]);
    }
    let mut expiries = Vec::new();
    for (key, path) in files
        .into_iter()
        .flat_map(|(key, paths)| paths.iter().map(move |path| (key, path)))
    {
        expiries.extend(
            read_certificates(path)?
                .into_iter()
                .map(|it| (key, it.subject.to_string(), it.not_after)),
        );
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

    pub(super) fn reload(&self) -> anyhow::Result<()> {
        let result = self.replace_keys();
        self.expiries.stale.store(result.is_err(), Ordering::Relaxed);
        result
    }

    fn replace_keys(&self) -> anyhow::Result<()> {
        let config = &self.hub.config;
        let tls = Tls::load(&config.server)?;
        let courier = Courier::new(&config.delivery, self.hub.clock.clone())?;
        let expiries = expiries_in(config)?;
        // The last step that can fail, and it changes nothing when it does.
        self.hub.families.reload_keys(config)?;
        self.tls.adopt(&tls);
        self.outbox.courier.adopt(&courier);
        self.expiries.loaded.store(Arc::new(expiries));
        Ok(())
    }
}
