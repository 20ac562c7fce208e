//! The kinds of value that the configuration's keys take.

use std::net::{IpAddr, Ipv6Addr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytesize::ByteSize;
use ipnet::IpNet;

use super::document::Value;

/// The longest duration that a key takes. It suffices for any wait, and adding it to a time cannot overflow.
const TEN_YEARS: Duration = Duration::from_secs(10 * 31_557_600);

pub fn duration(value: &Value) -> Result<Duration, String> {
    const WANTED: &str = r#"a time with its unit, like "500ms", "30s" or "2h""#;
    let text = value.text().map_err(|_| value.must_be(WANTED))?;
    match humantime::parse_duration(&text) {
        Ok(duration) if (Duration::from_millis(1)..=TEN_YEARS).contains(&duration) => Ok(duration),
        Ok(_) => Err(format!("is {text:?}; it must be between a millisecond and ten years")),
        Err(_) => Err(format!("is {text:?}; it must be {WANTED}")),
    }
}

pub fn size(value: &Value) -> Result<usize, String> {
    const WANTED: &str = r#"a number of bytes or a size like "10MiB""#;
    let bytes = match value.text() {
        Ok(text) => text
            .trim()
            .parse::<ByteSize>()
            .map_err(|_| format!("is {text:?}; it must be {WANTED}"))?
            .as_u64(),
        Err(_) => value.number()?,
    };
    match usize::try_from(bytes) {
        Ok(size) if (1..=bytesize::TIB).contains(&bytes) => Ok(size),
        _ => Err(format!("is {bytes} bytes; it must be between 1 byte and 1TiB")),
    }
}

pub fn count(value: &Value, most: u32) -> Result<u32, String> {
    let number = value.number()?;
    match u32::try_from(number) {
        Ok(count) if (1..=most).contains(&count) => Ok(count),
        _ => Err(format!("is {number}; it must be between 1 and {most}")),
    }
}

pub fn path(value: &Value, folder: &Path) -> Result<PathBuf, String> {
    let text = value.text()?;
    if text.trim().is_empty() {
        Err("is empty; name a file or leave the key out".into())
    } else {
        Ok(folder.join(text))
    }
}

pub fn one_or_more_paths(value: &Value, folder: &Path) -> Result<Vec<PathBuf>, String> {
    match value.text() {
        Ok(text) if !text.trim_start().starts_with('[') => Ok(vec![path(value, folder)?]),
        // An environment variable gives a list as text in square brackets.
        _ => value.each(|file| path(file, folder)),
    }
}

pub fn networks(value: &Value) -> Result<Vec<IpNet>, String> {
    let network = |value: &Value| {
        let text = value.text()?;
        let network = text
            .trim()
            .parse()
            .or_else(|_| text.trim().parse::<IpAddr>().map(IpNet::from));
        network.map_err(|_| format!(r#"holds {text:?}, which is no IP address or range like "10.0.0.0/8""#))
    };
    value.each(network)
}

pub fn header_name(value: &Value) -> Result<String, String> {
    let text = value.text()?;
    if text.is_empty() || !text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)) {
        return Err(format!(
            r#"is {text:?}; it must be a header's name, like "X-Client-Cert""#
        ));
    }
    Ok(text)
}

pub fn host_and_port(value: &Value) -> Result<String, String> {
    const WANTED: &str = r#"a host and a port up to 65535, like "127.0.0.1:8080" or "[::1]:8080""#;
    let text = value.text().map_err(|_| value.must_be(WANTED))?;
    let is_host = |host: &str| match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c)),
    };
    match text.rsplit_once(':') {
        Some((host, port)) if is_host(host) && port.parse::<u16>().is_ok() => Ok(text),
        _ => Err(format!("is {text:?}; it must be {WANTED}")),
    }
}
