//! What a proxy says about its client in headers: the address and the certificate. Whether to believe the proxy is
//! decided elsewhere.

use std::net::{IpAddr, SocketAddr};

use actix_web::http::header::{HeaderMap, HeaderValue};
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use x509_parser::parse_x509_certificate;

use crate::model::Certificate;

/// What proxies write for a client without a certificate: most nothing, Apache `(null)`, a template for RFC 9440 two
/// colons, and Caddy the name of its placeholder.
const NO_CERTIFICATE: [&[u8]; 4] = [
    b"",
    b"(null)",
    b"::",
    b"{http.request.tls.client.certificate_der_base64}",
];

/// The keys with which Envoy's `X-Forwarded-Client-Cert` can begin.
const ENVOY_KEYS: [&str; 7] = ["By", "Hash", "Cert", "Chain", "Subject", "URI", "DNS"];

/// RFC 9440 has the client's own certificate in the first header, and its issuers in the second.
const RFC_9440_HEADERS: (&str, &str) = ("client-cert", "client-cert-chain");

const MOST_CERTIFICATES: usize = 16;

/// The client's address. `peer` is the other end of the connection.
///
/// Each proxy adds the address that it sees at the end of `X-Forwarded-For`. So the header is read backwards, and
/// whatever stands before the first address that is no proxy's is that client's own word.
pub fn client_address(peer: IpAddr, headers: &HeaderMap, is_proxy: impl Fn(IpAddr) -> bool) -> IpAddr {
    let mut address = peer.to_canonical();
    if !is_proxy(address) {
        return address;
    }
    let lines: Vec<_> = headers.get_all("x-forwarded-for").map(HeaderValue::as_bytes).collect();
    for hop in lines.iter().rev().flat_map(|line| line.rsplit(|&byte| byte == b',')) {
        let Some(earlier) = address_in(hop) else { break };
        address = earlier.to_canonical();
        if !is_proxy(address) {
            break;
        }
    }
    address
}

/// Some proxies add the port, or put an IPv6 address in brackets.
fn address_in(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    match hop.parse::<SocketAddr>() {
        Ok(with_port) => Some(with_port.ip()),
        Err(_) => hop.trim_matches(['[', ']']).parse().ok(),
    }
}

fn values<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let values = headers.get_all(name).map(HeaderValue::as_bytes);
    values.filter(|value| !NO_CERTIFICATE.contains(value))
}

pub fn has_certificate(headers: &HeaderMap, name: &str) -> bool {
    values(headers, name).next().is_some()
}

/// The chain in the header of this name, with the client's own certificate first.
pub fn certificates(headers: &HeaderMap, name: &str) -> Result<Vec<Certificate>, String> {
    let mut given = values(headers, name);
    let value = String::from_utf8_lossy(given.next().unwrap_or_default());
    // Of two headers, one may be the client's own, which a proxy that appends has let through.
    if given.next().is_some() {
        return Err("the header is given twice".into());
    }
    let mut chain = if is_envoys(&value) {
        from_envoy(&value)?
    } else {
        decode(&value)?
    };
    let (own_header, issuers_header) = RFC_9440_HEADERS;
    if name.eq_ignore_ascii_case(own_header) {
        for issuers in values(headers, issuers_header).take(MOST_CERTIFICATES) {
            chain.extend(decode(&String::from_utf8_lossy(issuers))?);
        }
    }
    Ok(chain)
}

/// Reads PEM or bare base64, either of which may be URL-encoded. The result is not empty.
fn decode(value: &str) -> Result<Vec<Certificate>, String> {
    // Some proxies write the spaces in PEM's BEGIN and END lines as `+`, and others leave base64's own `+` as it is.
    let text = percent_encoding::percent_decode_str(value)
        .decode_utf8_lossy()
        .replace("+CERTIFICATE-", " CERTIFICATE-");
    let mut chain = Vec::new();
    if text.contains("-----BEGIN CERTIFICATE-----") {
        // A proxy may have turned the line ends into spaces, or left them out.
        for section in text.split("-----BEGIN CERTIFICATE-----").skip(1) {
            let (encoded, _) = section
                .split_once("-----END CERTIFICATE-----")
                .ok_or("a PEM section lacks its -----END line")?;
            add_from_base64(&mut chain, encoded)?;
        }
    } else {
        for encoded in text.trim_end_matches(',').split(',') {
            add_from_base64(&mut chain, encoded.trim().trim_matches(':'))?;
        }
    }
    // A proxy that appends to the client's own header joins the two with a comma.
    if text.contains(',') && !chain.iter().skip(1).all(can_be_issuer) {
        return Err("it lists the certificates of two clients".into());
    }
    Ok(chain)
}

/// Adds at least one certificate. HAProxy encodes a chain as a whole, with one DER value after the other.
fn add_from_base64(chain: &mut Vec<Certificate>, encoded: &str) -> Result<(), String> {
    let encoded: String = encoded.split_ascii_whitespace().collect();
    let der = BASE64_STANDARD_NO_PAD
        .decode(encoded.trim_end_matches('='))
        .map_err(|_| "it is neither PEM nor base64")?;
    let mut rest = &der[..];
    loop {
        if chain.len() == MOST_CERTIFICATES {
            return Err(format!("it has more than {MOST_CERTIFICATES} certificates"));
        }
        let (after, _) = parse_x509_certificate(rest).map_err(|_| "it is not an X.509 certificate")?;
        chain.push(Certificate::from_der(&rest[..rest.len() - after.len()])?);
        if after.is_empty() {
            return Ok(());
        }
        rest = after;
    }
}

/// An old root has no extension that marks it as a CA.
fn can_be_issuer(certificate: &Certificate) -> bool {
    parse_x509_certificate(&certificate.der).is_ok_and(|(_, it)| it.is_ca() || it.subject() == it.issuer())
}

fn is_envoys(value: &str) -> bool {
    let (first_key, _) = value.split_once('=').unwrap_or_default();
    ENVOY_KEYS.iter().any(|key| key.eq_ignore_ascii_case(first_key))
}

/// Reads a value like `Hash=…;Cert="…";Chain="…";Subject="…"`, whose `Chain` begins with the client's certificate.
fn from_envoy(value: &str) -> Result<Vec<Certificate>, String> {
    let mut chain: Vec<Certificate> = Vec::new();
    for pair in envoy_pairs(value)? {
        let (key, pem) = pair.split_once('=').unwrap_or_default();
        if !key.eq_ignore_ascii_case("Cert") && !key.eq_ignore_ascii_case("Chain") {
            continue;
        }
        let found = decode(pem.trim_matches('"'))?;
        if !chain.is_empty() && chain.first() != found.first() {
            return Err("it lists the certificates of two clients".into());
        }
        if found.len() > chain.len() {
            chain = found;
        }
    }
    if chain.is_empty() {
        return Err("it has neither Cert nor Chain, which Envoy's set_current_client_cert_details adds".into());
    }
    Ok(chain)
}

/// Splits at each semicolon outside quotes. A comma there begins the entry of another client.
fn envoy_pairs(value: &str) -> Result<Vec<&str>, String> {
    let mut pairs = Vec::new();
    let mut start = 0;
    let mut is_quoted = false;
    let mut bytes = value.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => {
                let _escaped = bytes.next();
            }
            b'"' => is_quoted = !is_quoted,
            b';' if !is_quoted => {
                pairs.push(&value[start..at]);
                start = at + 1;
            }
            b',' if !is_quoted => {
                return Err("it describes several clients, which Envoy's SANITIZE_SET prevents".into());
            }
            _ => {}
        }
    }
    pairs.push(&value[start..]);
    Ok(pairs)
}

#[cfg(test)]
mod tests {
    use actix_web::http::header::HeaderName;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(500))]

        #[test]
        fn a_header_without_a_certificate_is_an_error(
            value in r#"(Cert=|Chain=|By=|"|\\|;|,|:|%|%2C|é|MIIB|=| |-----BEGIN CERTIFICATE-----|-----END CERTIFICATE-----){0,12}"#,
        ) {
            let mut headers = HeaderMap::new();
            headers.insert(HeaderName::from_static("client-cert"), HeaderValue::from_bytes(value.as_bytes()).unwrap());
            prop_assert!(certificates(&headers, "Client-Cert").is_err());
        }
    }
}
