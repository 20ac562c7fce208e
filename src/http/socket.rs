//! A caller's stream, which fails when its connection is evicted or when its peer has stopped reading.

use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Sleep;

use super::connections::Connection;
use super::handshake::PeerCertificate;

/// TCP, with or without TLS.
pub trait Stream: AsyncRead + AsyncWrite + Unpin {}

impl<T: AsyncRead + AsyncWrite + Unpin> Stream for T {}

pub struct Socket {
    pub connection: Rc<Connection>,
    pub certificate: Option<PeerCertificate>,
    stream: Box<dyn Stream>,
    write_timeout: Duration,
    /// Runs while the peer takes nothing of what is written.
    stall: Option<Pin<Box<Sleep>>>,
}

impl Socket {
    pub fn new(stream: Box<dyn Stream>, connection: Connection, write_timeout: Duration) -> Self {
        Self {
            connection: Rc::new(connection),
            certificate: None,
            stream,
            write_timeout,
            stall: None,
        }
    }

    fn unless_evicted(&self, context: &Context<'_>) -> io::Result<()> {
        match self.connection.poll_evicted(context) {
            Poll::Ready(()) => Err(ErrorKind::ConnectionAborted.into()),
            Poll::Pending => Ok(()),
        }
    }

    /// Fails a write that has got nowhere for the whole timeout.
    fn unless_stalled<T>(&mut self, context: &mut Context<'_>, written: Poll<io::Result<T>>) -> Poll<io::Result<T>> {
        if written.is_ready() {
            return written;
        }
        let stall = self
            .stall
            .get_or_insert_with(|| Box::pin(tokio::time::sleep(self.write_timeout)));
        stall.as_mut().poll(context).map(|()| Err(ErrorKind::TimedOut.into()))
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.unless_evicted(context)?;
        let room = buffer.remaining();
        let result = std::task::ready!(Pin::new(&mut self.stream).poll_read(context, buffer));
        if buffer.remaining() < room {
            self.connection.note_use();
        } else if room > 0 {
            self.connection.note_hung_up();
        }
        Poll::Ready(result)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.unless_evicted(context)?;
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        if written.is_ready() {
            self.stall = None;
            self.connection.note_use();
        }
        self.unless_stalled(context, written)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.unless_evicted(context)?;
        let flushed = Pin::new(&mut self.stream).poll_flush(context);
        self.unless_stalled(context, flushed)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.unless_evicted(context)?;
        let shut = Pin::new(&mut self.stream).poll_shutdown(context);
        self.unless_stalled(context, shut)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.connection.note_hung_up();
    }
}
