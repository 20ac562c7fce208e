//! Reads `sslmode`, `sslrootcert`, `sslcert` and `sslkey`, with libpq's meanings.
//! The driver knows only whether to ask for TLS.

use std::sync::Arc;

use rustls::ClientConfig;
use rustls::sign::SingleCertAndKey;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use crate::config::server_verifier::Verifier;
use crate::config::{crypto, read_certificates, read_identity};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SslMode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl SslMode {
    pub fn of(settings: &Settings) -> Result<Self, String> {
        if settings.get("gssencmode") == Some("require") {
            return Err("gssencmode=require cannot be met, since Fairway has no GSSAPI; use sslmode".into());
        }
        match settings.get("sslmode").unwrap_or("prefer") {
            "disable" => Ok(Self::Disable),
            "allow" | "prefer" => Ok(Self::Prefer),
            "require" => Ok(Self::Require),
            "verify-ca" => Ok(Self::VerifyCa),
            "verify-full" => Ok(Self::VerifyFull),
            _ => Err("sslmode must be disable, allow, prefer, require, verify-ca or verify-full".into()),
        }
    }

    pub fn for_driver(self) -> tokio_postgres::config::SslMode {
        use tokio_postgres::config::SslMode as Driver;
        match self {
            Self::Disable => Driver::Disable,
            Self::Prefer => Driver::Prefer,
            Self::Require | Self::VerifyCa | Self::VerifyFull => Driver::Require,
        }
    }
}

pub fn connector(settings: &Settings, mode: SslMode) -> Result<MakeRustlsConnect, String> {
    let builder = ClientConfig::builder_with_provider(crypto()).with_safe_default_protocol_versions();
    let builder = builder.map_err(|error| error.to_string())?.dangerous();
    let builder = builder.with_custom_certificate_verifier(Arc::new(verifier(settings, mode)?));
    let certificate = match mode {
        SslMode::Disable => None,
        _ => settings.file("sslcert", "postgresql.crt"),
    };
    let Some(certificate) = certificate else {
        return Ok(MakeRustlsConnect::new(builder.with_no_client_auth()));
    };
    let key = settings
        .file("sslkey", "postgresql.key")
        .ok_or("sslcert needs sslkey=FILE")?;
    let identity = read_identity(&certificate, &key).map_err(|error| format!("{error:#}"))?;
    Ok(MakeRustlsConnect::new(
        builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))),
    ))
}

fn verifier(settings: &Settings, mode: SslMode) -> Result<Verifier, String> {
    if settings.get("sslrootcert") == Some("system") {
        return Err("sslrootcert=system is not supported; name the system's file of roots".into());
    }
    if settings.get("sslcrl").is_some() {
        return Err(
            "sslcrl cannot be met, since Fairway does not check the database's certificate against a CRL".into(),
        );
    }
    let file = match mode {
        SslMode::Disable => None,
        // Where this check fails libpq goes on in clear, so the default file must not stop a connection.
        SslMode::Prefer => settings.get("sslrootcert").map(Into::into),
        SslMode::Require => settings.file("sslrootcert", "root.crt"),
        SslMode::VerifyCa | SslMode::VerifyFull => {
            let file = settings.file("sslrootcert", "root.crt");
            Some(file.ok_or("sslmode=verify-ca and sslmode=verify-full need sslrootcert=FILE")?)
        }
    };
    let roots = match file {
        Some(file) => read_certificates(&file).map_err(|error| format!("{error:#}"))?,
        None => Vec::new(),
    };
    Verifier::new(roots, mode == SslMode::VerifyFull)
}
