//! A recipient that takes posts on any path, records them, answers, and misbehaves on demand.

mod application;
mod provider;
mod taken;

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use bytes::Bytes;
use tokio::sync::mpsc;

pub use application::Application;
pub use provider::Provider;
pub use taken::Taken;

use self::taken::last_record;
use crate::config;
use crate::http::{Tls, listen};

const LARGEST_MESSAGE: usize = 256 << 20;

/// Whom the mock plays by posting answers to the hub.
pub enum Part {
    Provider(Provider),
    Application(Application),
}

#[derive(Default)]
pub struct Behaviour {
    pub record: Option<PathBuf>,
    pub part: Option<Part>,
    pub delay: Option<Duration>,
    pub status: Option<u16>,
    /// Only so many posts get `status`, `reply` and `headers`.
    pub fail_first: Option<usize>,
    pub hang: bool,
    pub reply: Vec<u8>,
    pub headers: Vec<(String, String)>,
}

pub struct Mock {
    pub url: String,
    pub events: mpsc::UnboundedReceiver<anyhow::Result<Taken>>,
}

/// A mock that has its address, for those who need that before they can say how it behaves.
pub struct Bound {
    pub url: String,
    listener: TcpListener,
    tls: Tls,
}

struct Shared {
    behaviour: Behaviour,
    /// The number of the last record that an earlier run left.
    recorded_before: usize,
    taken: Mutex<usize>,
    events: mpsc::UnboundedSender<anyhow::Result<Taken>>,
}

impl Mock {
    pub fn bind(server: &config::Server) -> anyhow::Result<Bound> {
        let (listener, tls) = (listen(&server.listen)?, Tls::load_demanding_certificates(server)?);
        Ok(Bound {
            url: tls.url_of(&listener)?,
            listener,
            tls,
        })
    }
}

impl Bound {
    /// It serves until the runtime ends.
    pub fn start(self, behaviour: Behaviour) -> anyhow::Result<Mock> {
        let (sender, events) = mpsc::unbounded_channel();
        let recorded_before = behaviour
            .record
            .as_deref()
            .map(last_record)
            .transpose()?
            .unwrap_or_default();
        let shared = web::Data::new(Shared {
            behaviour,
            recorded_before,
            taken: Mutex::new(0),
            events: sender,
        });
        let app = move || {
            let limit = web::PayloadConfig::new(LARGEST_MESSAGE);
            App::new()
                .app_data(shared.clone())
                .app_data(limit)
                .default_service(web::to(take))
        };
        let server = HttpServer::new(app)
            .workers(1)
            .tcp_nodelay(true)
            .keep_alive(Duration::from_secs(120));
        let server = match self.tls.server_config()? {
            Some(secure) => server.listen_rustls_0_23(self.listener, secure),
            None => server.listen(self.listener),
        };
        tokio::spawn(server?.disable_signals().run());
        Ok(Mock { url: self.url, events })
    }
}

async fn take(shared: web::Data<Shared>, request: HttpRequest, body: Bytes) -> HttpResponse {
    let behaviour = &shared.behaviour;
    let (status, scripted) = shared.note(&request, &body);
    if behaviour.hang {
        std::future::pending::<()>().await;
    }
    if let Some(delay) = behaviour.delay {
        tokio::time::sleep(delay).await;
    }
    let mut response = HttpResponse::build(status);
    if status.is_success() {
        let shared = shared.clone();
        actix_web::rt::spawn(async move {
            let answered = match &shared.behaviour.part {
                Some(Part::Provider(provider)) => provider.answer(&body).await,
                Some(Part::Application(application)) => application.answer(&body).await,
                None => Ok(()),
            };
            if let Err(trouble) = answered {
                let _ = shared.events.send(Err(trouble));
            }
        });
    }
    if !scripted {
        return response.finish();
    }
    for (name, value) in &behaviour.headers {
        response.append_header((name.as_str(), value.as_str()));
    }
    response.body(behaviour.reply.clone())
}

impl Shared {
    /// Records and reports a message. Gives the status to answer with, and whether the scripted reply applies.
    fn note(&self, request: &HttpRequest, body: &Bytes) -> (StatusCode, bool) {
        let mut count = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        *count += 1;
        let (status, scripted) = match self.behaviour.fail_first {
            Some(failures) if *count > failures => (200, false),
            Some(_) => (self.behaviour.status.unwrap_or(503), true),
            None => (self.behaviour.status.unwrap_or(200), true),
        };
        let text = |(name, value): (&_, &actix_web::http::header::HeaderValue)| {
            (
                ToString::to_string(name),
                String::from_utf8_lossy(value.as_bytes()).into_owned(),
            )
        };
        let taken = Taken {
            number: self.recorded_before + *count,
            path: request.uri().to_string(),
            headers: request.headers().iter().map(text).collect(),
            status,
            body: body.clone(),
        };
        let recorded = self
            .behaviour
            .record
            .as_deref()
            .map_or(Ok(()), |folder| taken.record(folder));
        // What it could not keep, it must not claim to have taken.
        let status = if recorded.is_ok() { status } else { 500 };
        let _ = self.events.send(recorded.map(|()| taken));
        (StatusCode::from_u16(status).unwrap_or(StatusCode::OK), scripted)
    }
}
