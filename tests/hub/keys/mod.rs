//! Keys, certificates and revocation lists, as openssl and keytool write and judge them.

mod chains;
mod crls;
mod forms;

use std::path::Path;

use crate::support::process::shell;
use crate::support::*;

const PKI: &str = include_str!("../../keys/pki.sh");

/// Runs a script that may call the functions of `pki.sh`.
#[track_caller]
fn make(folder: &Path, script: &str) {
    run(&mut shell(folder, &format!("{PKI}\n{script}"))).exits(0);
}
