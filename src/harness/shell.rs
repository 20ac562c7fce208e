//! The shell commands that `init` and the demo suggest.

use std::path::Path;

use super::scaffold::{INSTRUCTION, NCB, NOTIFICATION, PARTY, Scaffold, USER};

impl Scaffold {
    /// The command that puts a caller's token into `$TOKEN`.
    pub fn export_token(&self, caller: &str) -> String {
        format!(
            r#"TOKEN=$(grep -F '{caller}' {} | sed 's/.*= "//; s/"//')"#,
            self.path("tokens.toml")
        )
    }

    /// The command that signs the sample instruction and posts it.
    pub fn sign_and_curl(&self, url: &str, token: &str) -> String {
        let sample = self.path(INSTRUCTION);
        let cert = self.path("keys/bank.pem");
        let key = self.path("keys/bank.key");
        format!(
            "fairway sign {sample} --cert {cert} --key {key} --from {PARTY} --parent {NCB} --user {USER} | \
             curl -i -H \"Authorization: Bearer {token}\" --data-binary @- {url}/nsp/ecms"
        )
    }

    fn path(&self, name: &str) -> String {
        quoted(&self.folder.join(name))
    }

    /// The command that posts the first sample.
    pub fn curl(&self, url: &str, token: &str) -> String {
        let sample = self.path(NOTIFICATION);
        format!("curl -i -H \"Authorization: Bearer {token}\" --data-binary @{sample} {url}/ssn")
    }
}

/// A path as a shell reads it.
pub fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if plain {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
