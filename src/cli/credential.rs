//! `fairway credential`: the credentials that stand for a certificate in the directory.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;
use chrono::{SecondsFormat, Utc};
use serde_json::json;

use super::{Common, Exit};
use crate::config::read_certificates;
use crate::directory::Credential;

#[derive(clap::Args)]
pub struct Args {
    /// The certificate, as PEM or DER; of a chain, the first counts
    #[arg(value_name = "CERT.pem")]
    certificate: PathBuf,
}

pub fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let chain = read_certificates(&args.certificate)?;
    let certificate = chain.first().context("no certificate")?;
    let mut credentials = Credential::of_certificate(certificate).map(|credential| credential.to_string()).to_vec();
    if certificate.subject.key().is_empty() {
        eprintln!("warning: the certificate has no subject, so only its fingerprint can stand for it");
        credentials.truncate(1);
    }
    let now = Utc::now();
    if certificate.not_after < now {
        eprintln!("warning: the certificate has expired");
    } else if certificate.not_before > now {
        eprintln!("warning: the certificate is not valid before {}", certificate.not_before);
    }
    let expires = certificate.not_after.to_rfc3339_opts(SecondsFormat::Secs, true);
    let report = match common.json {
        true => format!("{}\n", json!({ "credentials": credentials, "expires": expires })),
        false => format!("{}\nexpires {expires}\n", credentials.join("\n")),
    };
    io::stdout().write_all(report.as_bytes())?;
    Ok(Exit::Fine)
}
