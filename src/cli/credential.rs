//! `fairway credential`: the credentials that stand for a certificate in the directory.

use std::path::PathBuf;

use anyhow::Context;
use chrono::SecondsFormat;
use serde_json::json;

use super::{Common, Exit};
use crate::clock::Clock;
use crate::config::read_certificates;
use crate::directory::Credential;

#[derive(clap::Args)]
pub struct Args {
    /// The certificate, as PEM, DER, PKCS #7, PKCS #12 or JKS; of a chain, the holder's own counts
    #[arg(value_name = "CERT.pem")]
    certificate: PathBuf,
}

pub fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let chain = read_certificates(&args.certificate)?;
    let certificate = chain.first().context("no certificate")?;
    let mut credentials = Credential::of_certificate(certificate)
        .map(|credential| credential.to_string())
        .to_vec();
    if certificate.subject.key().is_empty() {
        eprintln!("warning: the certificate has no subject, so only its fingerprint can stand for it");
        credentials.truncate(1);
    }
    let now = Clock::system().now();
    if certificate.not_after < now {
        eprintln!("warning: the certificate has expired");
    } else if certificate.not_before > now {
        eprintln!(
            "warning: the certificate is not valid before {}",
            certificate.not_before
        );
    }
    let expires = certificate.not_after.to_rfc3339_opts(SecondsFormat::Secs, true);
    if common.json {
        say!("{}", json!({ "credentials": credentials, "expires": expires }));
    } else {
        say!("{}\nexpires {expires}", credentials.join("\n"));
    }
    Ok(Exit::Fine)
}
