//! A recipient that takes posts on any path, records them, answers, and misbehaves on demand.

mod advices;
mod application;
mod details;
mod post;
mod provider;

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use actix_web::http::{Method, StatusCode};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use bytes::Bytes;
use tokio::sync::mpsc;

pub use application::MockApplication;
pub use details::dangerous_goods;
pub use post::ReceivedPost;
pub use provider::{MockProvider, UNKNOWN_SHIP};

use self::post::last_record;
use crate::config;
use crate::http::{Tls, listen};

const LARGEST_MESSAGE: usize = 256 << 20;

/// Whom the mock plays by posting answers to the hub.
pub enum Responder {
    Provider(MockProvider),
    Application(MockApplication),
}

#[derive(Default)]
pub struct Behaviour {
    pub record: Option<PathBuf>,
    pub responder: Option<Responder>,
    pub delay: Option<Duration>,
    pub status: Option<u16>,
    /// If set, only this many posts get `status`, `reply` and `headers`. Later ones get an empty 200.
    pub fail_first: Option<usize>,
    pub hang: bool,
    pub reply: Vec<u8>,
    pub headers: Vec<(String, String)>,
}

impl Behaviour {
    /// Only a mock that always gives a status gives it to a ping too.
    fn status_for_ping(&self) -> StatusCode {
        let status = self.status.filter(|_| self.fail_first.is_none());
        let status = status.and_then(|status| StatusCode::from_u16(status).ok());
        status.unwrap_or(StatusCode::NO_CONTENT)
    }
}

pub struct Mock {
    pub url: String,
    pub events: mpsc::UnboundedReceiver<anyhow::Result<ReceivedPost>>,
}

/// A mock that has its address but does not serve yet. Its behaviour may depend on a hub that needs the address first.
pub struct Bound {
    pub url: String,
    listener: TcpListener,
    tls: Tls,
}

struct Shared {
    behaviour: Behaviour,
    /// The number of the last record that an earlier run left.
    recorded_before: usize,
    post_count: Mutex<usize>,
    events: mpsc::UnboundedSender<anyhow::Result<ReceivedPost>>,
}

impl Mock {
    pub fn bind(server: &config::Server) -> anyhow::Result<Bound> {
        let listener = listen(&server.listen)?;
        let tls = Tls::load_demanding_certificates(server)?;
        Ok(Bound {
            url: tls.url_of(&listener)?,
            listener,
            tls,
        })
    }
}

impl Bound {
    /// Starts the server, which runs until the runtime ends.
    pub fn start(self, behaviour: Behaviour) -> anyhow::Result<Mock> {
        let (sender, events) = mpsc::unbounded_channel();
        let recorded_before = match &behaviour.record {
            Some(folder) => last_record(folder)?,
            None => 0,
        };
        let shared = web::Data::new(Shared {
            behaviour,
            recorded_before,
            post_count: Mutex::new(0),
            events: sender,
        });
        let app = move || {
            let limit = web::PayloadConfig::new(LARGEST_MESSAGE);
            App::new()
                .app_data(shared.clone())
                .app_data(limit)
                .default_service(web::to(handle_post))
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

async fn handle_post(shared: web::Data<Shared>, request: HttpRequest, body: Bytes) -> HttpResponse {
    let behaviour = &shared.behaviour;
    // A ping is no message, so it is neither recorded nor counted.
    let is_ping = request.method() == Method::OPTIONS;
    let (status, scripted) = if is_ping {
        (behaviour.status_for_ping(), false)
    } else {
        shared.note(&request, &body)
    };
    if behaviour.hang {
        std::future::pending::<()>().await;
    }
    if let Some(delay) = behaviour.delay {
        tokio::time::sleep(delay).await;
    }
    let mut response = HttpResponse::build(status);
    if status.is_success() && !is_ping {
        actix_web::rt::spawn(answer_the_hub(shared.clone(), body));
    }
    if !scripted {
        return response.finish();
    }
    for (name, value) in &behaviour.headers {
        response.append_header((name.as_str(), value.as_str()));
    }
    response.body(behaviour.reply.clone())
}

/// Posts the responder's answer to the hub, and reports a failure as an event.
async fn answer_the_hub(shared: web::Data<Shared>, body: Bytes) {
    let answered = match &shared.behaviour.responder {
        Some(Responder::Provider(provider)) => provider.answer(&body).await,
        Some(Responder::Application(application)) => application.answer(&body).await,
        None => Ok(()),
    };
    if let Err(error) = answered {
        let _ = shared.events.send(Err(error));
    }
}

impl Shared {
    /// Records and reports a message. Gives the status to answer with, and whether the scripted reply applies.
    fn note(&self, request: &HttpRequest, body: &Bytes) -> (StatusCode, bool) {
        let mut count = self.post_count.lock().unwrap_or_else(PoisonError::into_inner);
        *count += 1;
        let (status, scripted) = match self.behaviour.fail_first {
            Some(failures) if *count > failures => (200, false),
            Some(_) => (self.behaviour.status.unwrap_or(503), true),
            None => (self.behaviour.status.unwrap_or(200), true),
        };
        let mut headers = BTreeMap::new();
        for (name, value) in request.headers() {
            headers.insert(name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned());
        }
        let post = ReceivedPost {
            number: self.recorded_before + *count,
            path: request.uri().to_string(),
            headers,
            status,
            body: body.clone(),
        };
        let recorded = match &self.behaviour.record {
            Some(folder) => post.record(folder),
            None => Ok(()),
        };
        // If the message could not be recorded, the answer must not say that it was accepted.
        let status = if recorded.is_ok() { status } else { 500 };
        let _ = self.events.send(recorded.map(|()| post));
        (StatusCode::from_u16(status).unwrap_or(StatusCode::OK), scripted)
    }
}
