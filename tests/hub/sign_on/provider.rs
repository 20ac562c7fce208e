//! A small OpenID provider on loopback, which issues whatever token a test asks for.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};

use crate::support::*;

pub const CLIENT: &str = "fairway";
pub const SECRET: &str = "a secret: 100%";
const BASIC: &str = "fairway:a+secret%3A+100%25";

pub type Query = HashMap<String, String>;

pub fn query_in(encoded: &str) -> Query {
    url::form_urlencoded::parse(encoded.as_bytes()).into_owned().collect()
}

fn base64(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

pub struct Key {
    id: String,
    pair: EcdsaKeyPair,
}

impl Key {
    pub fn new(id: &str) -> Self {
        Self {
            id: id.to_owned(),
            pair: EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap(),
        }
    }

    fn jwk(&self) -> Value {
        let (x, y) = self.pair.public_key().as_ref()[1..].split_at(32);
        json!({ "kty": "EC", "crv": "P-256", "use": "sig", "kid": self.id, "x": base64(x), "y": base64(y) })
    }

    /// The signature is always ES256, whatever the header says.
    pub fn sign(&self, algorithm: &str, claims: &Value) -> String {
        let header = json!({ "alg": algorithm, "kid": self.id });
        let signed = format!("{}.{}", base64(header.to_string()), base64(claims.to_string()));
        let signature = self.pair.sign(&SystemRandom::new(), signed.as_bytes()).unwrap();
        format!("{signed}.{}", base64(signature))
    }
}

#[derive(Default)]
struct Shared {
    discovery: Value,
    keys: Vec<Value>,
    /// For each code that is not redeemed yet, the request for it and its token.
    codes: HashMap<String, (Query, String)>,
}

pub struct Provider {
    pub issuer: String,
    shared: Arc<Mutex<Shared>>,
}

impl Provider {
    pub fn start(key: &Key) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer = format!("http://{}/realm", listener.local_addr().unwrap());
        let shared = Arc::new(Mutex::new(Shared::default()));
        shared.lock().unwrap().discovery = json!({
            "issuer": issuer,
            "authorization_endpoint": format!("{issuer}/authorize?tenant=1"),
            "token_endpoint": format!("{issuer}/token"),
            "jwks_uri": format!("{issuer}/keys"),
        });
        let served = Arc::clone(&shared);
        std::thread::spawn(move || listener.incoming().for_each(|stream| serve(&stream.unwrap(), &served)));
        let provider = Self { issuer, shared };
        provider.publish(key);
        provider
    }

    /// Replaces the published key.
    pub fn publish(&self, key: &Key) {
        self.shared.lock().unwrap().keys = vec![json!({ "kty": "of the future" }), key.jwk()];
    }

    /// Changes a field of the discovery document, and gives its old value.
    pub fn announce(&self, field: &str, value: Value) -> Value {
        std::mem::replace(&mut self.shared.lock().unwrap().discovery[field], value)
    }

    /// The right claims for this request.
    pub fn claims(&self, request: &Query, subject: &str) -> Value {
        let now = chrono::Utc::now().timestamp();
        json!({ "iss": self.issuer, "aud": CLIENT, "sub": subject, "nonce": request["nonce"], "iat": now, "exp": now + 300 })
    }

    /// Gives a code that can be exchanged once for the token.
    pub fn grant(&self, request: &Query, token: String) -> String {
        let code = uuid::Uuid::new_v4().to_string();
        let grant = (request.clone(), token);
        self.shared.lock().unwrap().codes.insert(code.clone(), grant);
        code
    }
}

fn serve(mut stream: &TcpStream, shared: &Mutex<Shared>) {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map(Result::unwrap);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| head.iter().find_map(|line| line.strip_prefix(name));
    let mut body = vec![0; header("Content-Length: ").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();

    let mut shared = shared.lock().unwrap();
    let (status, answer) = match head[0].split(' ').nth(1).unwrap() {
        "/realm/.well-known/openid-configuration" => (200, shared.discovery.clone()),
        "/realm/keys" => (200, json!({ "keys": shared.keys })),
        "/realm/token" => {
            let form = query_in(str::from_utf8(&body).unwrap());
            shared.redeem(&form, header("Authorization: Basic "))
        }
        _ => (404, json!({})),
    };
    let answer = answer.to_string();
    let length = answer.len();
    write!(
        stream,
        "HTTP/1.1 {status} \r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{answer}"
    )
    .unwrap();
}

impl Shared {
    fn redeem(&mut self, form: &Query, basic: Option<&str>) -> (u16, Value) {
        let is_client = if self.discovery["token_endpoint_auth_methods_supported"] == json!(["client_secret_post"]) {
            form.get("client_secret").is_some_and(|secret| secret == SECRET)
        } else {
            basic == Some(&BASE64_STANDARD.encode(BASIC))
        };
        if !is_client {
            return (401, json!({ "error": "invalid_client" }));
        }
        let challenge = base64(digest(&SHA256, form["code_verifier"].as_bytes()));
        match self.codes.remove(&form["code"]) {
            Some((request, token))
                if request["code_challenge"] == challenge && request["redirect_uri"] == form["redirect_uri"] =>
            {
                (200, json!({ "id_token": token, "token_type": "Bearer" }))
            }
            _ => (400, json!({ "error": "invalid_grant" })),
        }
    }
}
