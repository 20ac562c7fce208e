//! Opens the socket on which a server listens.

use std::io::{self, ErrorKind};
use std::net::{TcpListener, ToSocketAddrs};

use anyhow::Context;
use tokio::net::TcpSocket;

/// How many connections may wait to be accepted.
const ACCEPT_QUEUE: u32 = 4096;

pub fn listen(address: &str) -> anyhow::Result<TcpListener> {
    bind(address).with_context(|| format!("cannot listen on {address}"))
}

fn bind(address: &str) -> io::Result<TcpListener> {
    let address = address.to_socket_addrs()?.next().ok_or(ErrorKind::NotFound)?;
    let socket = if address.is_ipv4() {
        TcpSocket::new_v4()?
    } else {
        TcpSocket::new_v6()?
    };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(ACCEPT_QUEUE)?.into_std()
}
