//! Where a recipient's messages go, as an operator writes it.

use url::Url;

use super::text::{cut, is_printable};

/// How a recipient gets its messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Push(Url),
    Pull,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text == "pull" {
            return Ok(Self::Pull);
        }
        let bad = |cause: &str| format!("{:?} is a bad URL: {cause}", cut(&without_login(text), 200));
        // The URL parser silently repairs stray slashes and spaces, which might give another host, so they are refused.
        let is_http = |scheme: &str| ["http", "https"].iter().any(|known| known.eq_ignore_ascii_case(scheme));
        let begins_right = text
            .split_once("://")
            .is_some_and(|(scheme, rest)| is_http(scheme) && !rest.starts_with('/'));
        if !begins_right {
            return Err(bad(
                r#"it must begin with http:// or https:// and a host, or be "pull""#,
            ));
        }
        if text.chars().any(|c| c.is_whitespace() || c == '\\' || !is_printable(c)) {
            return Err(bad("it holds a space, a backslash or a control character"));
        }
        match Url::parse(text) {
            Ok(url) if url.port() == Some(0) => Err(bad("nothing can listen on port 0")),
            Ok(url) => Ok(Self::Push(url)),
            Err(error) => Err(bad(&error.to_string())),
        }
    }
}

/// The URL with this in place of its password, or with none. `None` unless the text is a URL that has one.
pub fn with_password(text: &str, password: Option<&str>) -> Option<String> {
    let mut url = Url::parse(text.trim()).ok().filter(|url| url.password().is_some())?;
    url.set_password(password).ok()?;
    Some(url.into())
}

/// The text, with stars for the password if it is a URL that has one.
pub fn masked(text: &str) -> String {
    with_password(text, Some("***")).unwrap_or_else(|| text.to_owned())
}

/// No parser can find the password in a bad URL, so all before its last `@` is hidden.
fn without_login(text: &str) -> String {
    let Some((login, place)) = text.rsplit_once('@') else {
        return text.to_owned();
    };
    let scheme = login
        .split_inclusive("://")
        .next()
        .filter(|scheme| scheme.ends_with("://") && scheme.matches(':').count() == 1);
    format!("{}***@{place}", scheme.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fault_of_a_url_names_its_host_and_never_its_password() {
        for text in [
            "https://u:secret@a.example:0/",
            "ftp://u:secret@a.example",
            "u:secret@a.example",
            "u:secret://x@a.example",
            "https://u:secret word@a.example",
            "https://u:secret/@b@a.example",
        ] {
            let cause = Address::parse(text).unwrap_err();
            assert!(cause.contains("***@a.example") && !cause.contains("secret"), "{cause}");
        }
    }
}
