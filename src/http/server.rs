//! Accepts connections and serves HTTP on them.
//!
//! This is what actix-web's `HttpServer` does, with a [`Socket`] in between. That server can neither close a connection
//! to make room nor tell a handler that its caller has gone, and idle TLS handshakes make it stop accepting.

use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener};
use std::num::NonZero;
use std::rc::Rc;
use std::time::Duration;

use actix_http::{HttpService, Protocol};
use actix_server::Server;
use actix_service::{ServiceFactoryExt, fn_service, map_config};
use actix_web::dev::{AppConfig, Extensions};
use actix_web::{App, middleware, web};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;

use super::handshake::{self, PeerCertificate};
use super::socket::Socket;
use super::tls_failures::TlsFailure;
use super::{GRACE, State, head, outgoing, peer, sub_path};

/// Evicted connections need a moment to close, so this many more than the limit may be open.
pub const CLOSING_AT_ONCE: usize = 64;

/// This is longer than common clients and proxies keep an idle connection, so that they are the ones to close it.
const KEEP_ALIVE: Duration = Duration::from_secs(120);

/// After an early refusal the rest of the body is discarded for this long, since many clients read no answer
/// until they have written it all.
const LINGER: Duration = Duration::from_secs(3);

pub fn serve(
    listener: TcpListener,
    state: web::Data<State>,
    routes: impl Fn(&mut web::ServiceConfig) + Clone + Send + 'static,
) -> anyhow::Result<Server> {
    let tls = handshake::acceptor(&state.tls)?;
    let workers = std::thread::available_parallelism().map_or(2, NonZero::get);
    let builder = Server::build()
        .workers(workers)
        .max_concurrent_connections((state.connections.most() + CLOSING_AT_ONCE).div_ceil(workers))
        .worker_max_blocking_threads(8)
        .shutdown_timeout(GRACE.as_secs())
        .disable_signals();
    let stopping = builder.graceful_shutdown_signal();
    let builder = builder.listen("hub", listener, move || {
        let app = App::new()
            .app_data(state.clone())
            .configure(routes.clone())
            .wrap(middleware::from_fn(head::route_as_get))
            .wrap(middleware::from_fn(sub_path::serve_under))
            .wrap(middleware::from_fn(outgoing::count_large_answer));
        let stopping = stopping.clone();
        let stopped = move || {
            let stopping = stopping.clone();
            async move { stopping.notified().await }
        };
        let http = HttpService::build()
            .keep_alive(KEEP_ALIVE)
            .client_disconnect_timeout(LINGER)
            .graceful_shutdown_signal(stopped.clone())
            .on_connect_ext(show_connection_to_handlers)
            .finish(map_config(app, |()| AppConfig::default()));
        let state = state.clone();
        let tls = tls.clone();
        fn_service(move |stream| accept(stream, state.clone(), tls.clone(), stopped()))
            .map_err(drop)
            .and_then(http.map_err(drop))
    })?;
    Ok(builder.run())
}

async fn accept(
    stream: TcpStream,
    state: web::Data<State>,
    tls: Option<TlsAcceptor>,
    stopped: impl Future<Output = ()>,
) -> io::Result<(Socket, Protocol, Option<SocketAddr>)> {
    let address = stream.peer_addr()?;
    stream.set_nodelay(true)?;
    let connection = state.connections.admit(&peer::account(address.ip()));
    let write_timeout = state.hub.config.limits.body_timeout;
    let Some(tls) = tls else {
        return Ok((
            Socket::new(Box::new(stream), connection, write_timeout),
            Protocol::Http1,
            Some(address),
        ));
    };
    let handshake = tokio::select! {
        handshake = handshake::shake_hands(&tls, stream) => handshake,
        () = poll_fn(|context| connection.poll_evicted(context)) => Ok(None),
        () = stopped => Ok(None),
    };
    let note = |failure: &TlsFailure| state.tls_failures.note(address.ip().to_canonical(), failure);
    let Ok(Some(stream)) = handshake.inspect_err(note) else {
        return Err(ErrorKind::ConnectionAborted.into());
    };
    let certificate = PeerCertificate::of(&stream);
    // An unfit certificate is reported here, since a request that has a token never looks at it.
    if let Some(certificate) = &certificate
        && let Err(failure) = certificate.trusted(&state.tls, state.hub.clock.now())
    {
        note(&failure);
    }
    let mut socket = Socket::new(Box::new(stream), connection, write_timeout);
    socket.certificate = certificate;
    Ok((socket, Protocol::Http1, Some(address)))
}

fn show_connection_to_handlers(socket: &Socket, data: &mut Extensions) {
    data.insert(Rc::clone(&socket.connection));
    if let Some(certificate) = socket.certificate.clone() {
        data.insert(certificate);
    }
}
