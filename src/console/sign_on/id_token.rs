//! Checks an ID token, as section 3.1.3.7 of OpenID Connect Core asks.
//!
//! `jsonwebtoken` verifies the signature. The claims are checked here, against the hub's own clock, and so that each
//! refusal can say what was expected and what arrived. Every error continues the words "the provider's token".

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use chrono::TimeDelta;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::Value;

use crate::model::{Credential, Time, cut};

/// Only signatures by a private key count. With HS256, whoever has the client secret could make tokens.
const ALGORITHMS: [&str; 9] = [
    "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA",
];
/// The provider's clock may differ from the hub's by this much.
const LEEWAY: TimeDelta = TimeDelta::seconds(30);
const OLDEST: TimeDelta = super::attempt::LASTS;
const MOST_KEYS_TRIED: usize = 16;

pub struct Expected<'a> {
    pub issuer: &'a str,
    pub audience: &'a str,
    pub nonce: &'a str,
    pub now: Time,
}

/// `keys` are the members of the provider's key set.
pub fn subject_of(token: &str, keys: &[Value], expected: &Expected<'_>) -> Result<String, String> {
    let parts: Vec<&str> = token.split('.').collect();
    let [header, claims, signature] = parts[..] else {
        return Err("is no signed JWT of three parts".into());
    };
    let signed = format!("{header}.{claims}");
    check_signature(&json_in("header", header)?, &signed, signature, keys)?;

    let claims = json_in("claims", claims)?;
    if claims["iss"] != expected.issuer {
        return Err(format!(
            "has the issuer {}, not {:?}",
            shown(&claims["iss"]),
            expected.issuer
        ));
    }
    check_audience(&claims, expected.audience)?;
    if claims["nonce"] != expected.nonce {
        return Err("does not have the nonce of this sign-in".into());
    }
    check_times(&claims, expected.now)?;
    match claims["sub"].as_str() {
        Some(subject) if Credential::is_oidc_subject(subject) => Ok(subject.to_owned()),
        _ => Err(format!(
            "has the subject {}, which is no text of 1 to 255 characters",
            shown(&claims["sub"])
        )),
    }
}

fn json_in(name: &str, part: &str) -> Result<Value, String> {
    let bytes = BASE64_URL_SAFE_NO_PAD.decode(part).ok();
    let json = bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok());
    json.filter(Value::is_object)
        .ok_or_else(|| format!("has no readable {name}"))
}

fn shown(value: &Value) -> String {
    cut(&value.to_string(), 200).into_owned()
}

fn check_signature(header: &Value, signed: &str, signature: &str, keys: &[Value]) -> Result<(), String> {
    let name = header["alg"].as_str().filter(|name| ALGORITHMS.contains(name));
    let Some(algorithm) = name.and_then(|name| name.parse::<Algorithm>().ok()) else {
        let accepted = ALGORITHMS.join(", ");
        return Err(format!(
            "has the algorithm {}; the hub accepts {accepted}",
            shown(&header["alg"])
        ));
    };
    if !header["crit"].is_null() {
        return Err(format!(
            "demands the extensions {}, which the hub lacks",
            shown(&header["crit"])
        ));
    }
    let fitting = keys.iter().filter_map(|key| key_for(header, algorithm, key));
    let fitting: Vec<DecodingKey> = fitting.take(MOST_KEYS_TRIED).collect();
    if fitting.is_empty() {
        return Err(format!(
            "names the key {} and the algorithm {}, but the provider publishes no such key for signatures",
            shown(&header["kid"]),
            shown(&header["alg"])
        ));
    }
    let verifies = |key| jsonwebtoken::crypto::verify(signature, signed.as_bytes(), key, algorithm).unwrap_or(false);
    if fitting.iter().any(verifies) {
        Ok(())
    } else {
        Err("has a wrong signature".into())
    }
}

/// The key, if it may have signed a token with this header. A key of a kind that the hub does not know is passed over.
fn key_for(header: &Value, algorithm: Algorithm, key: &Value) -> Option<DecodingKey> {
    let is_named = header["kid"].is_null() || header["kid"] == key["kid"];
    let is_for_signatures = key["use"].is_null() || key["use"] == "sig";
    let is_for_algorithm = key["alg"].is_null() || key["alg"] == header["alg"];
    if !(is_named && is_for_signatures && is_for_algorithm) {
        return None;
    }
    let key: Jwk = serde_json::from_value(key.clone()).ok()?;
    let key = DecodingKey::from_jwk(&key).ok()?;
    (key.family() == algorithm.family()).then_some(key)
}

fn check_audience(claims: &Value, client_id: &str) -> Result<(), String> {
    let audience = &claims["aud"];
    let members = audience
        .as_array()
        .map_or(std::slice::from_ref(audience), Vec::as_slice);
    if !members.iter().any(|member| member == client_id) {
        return Err(format!("has the audience {}, not {client_id:?}", shown(audience)));
    }
    // A token for several audiences must say to which of them it was issued.
    let party = &claims["azp"];
    if (members.len() > 1 || !party.is_null()) && party != client_id {
        return Err(format!(
            "has the audience {} and was issued to {} (azp), not to {client_id:?}",
            shown(audience),
            shown(party)
        ));
    }
    Ok(())
}

fn check_times(claims: &Value, now: Time) -> Result<(), String> {
    let time = |name: &str| {
        let seconds = claims[name].as_f64();
        let time = seconds.and_then(|seconds| Time::from_timestamp(seconds as i64, 0));
        time.ok_or_else(|| format!("has no time in its claim {name}"))
    };
    let wrong = |what: &str, at: Time| {
        let [at, now] = [at, now].map(|time| time.format("%F %T UTC"));
        Err(format!("{what} {at}, and the hub's time is {now}"))
    };
    let expires = time("exp")?;
    if expires <= now - LEEWAY {
        return wrong("expired at", expires);
    }
    let issued = time("iat")?;
    if issued > now + LEEWAY {
        return wrong("was issued in the future, at", issued);
    }
    if issued < now - OLDEST - LEEWAY {
        return wrong("was issued too long ago, at", issued);
    }
    if !claims["nbf"].is_null() {
        let begins = time("nbf")?;
        if begins > now + LEEWAY {
            return wrong("is not valid before", begins);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(200))]

        #[test]
        fn times_of_any_size_pass_only_near_the_present(exp: f64, iat in prop_oneof![any::<f64>(), -2000.0..2000.0]) {
            let passes = check_times(&json!({ "exp": exp, "iat": iat }), Time::UNIX_EPOCH).is_ok();
            prop_assert!(!passes || (exp > -30.0 && (-931.0..31.0).contains(&iat)));
        }
    }
}
