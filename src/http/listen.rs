//! Opens the socket on which a server listens.

use std::net::TcpListener;

use anyhow::Context;

pub fn listen(address: &str) -> anyhow::Result<TcpListener> {
    let bind = || {
        let address = std::net::ToSocketAddrs::to_socket_addrs(address)?
            .next()
            .ok_or(std::io::ErrorKind::NotFound)?;
        let socket = if address.is_ipv4() {
            tokio::net::TcpSocket::new_v4()
        } else {
            tokio::net::TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(4096)?.into_std()
    };
    bind().with_context(|| format!("cannot listen on {address}"))
}
