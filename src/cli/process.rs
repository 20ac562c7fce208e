//! What the commands that stay up share: signals.

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Catches SIGTERM and Ctrl-C from this call on; the future ends at the first of them.
#[cfg(unix)]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Receives SIGHUP from the call of `catch` on. On a system without that signal, `next` waits for ever.
pub struct Hangups(#[cfg(unix)] Signal);

impl Hangups {
    pub fn catch() -> std::io::Result<Self> {
        Ok(Self(
            #[cfg(unix)]
            signal(SignalKind::hangup())?,
        ))
    }

    pub async fn next(&mut self) {
        #[cfg(unix)]
        if self.0.recv().await.is_some() {
            return;
        }
        std::future::pending().await
    }
}

/// Makes a write past `ulimit -f` fail as on a full disk, where SIGXFSZ would end the process.
pub fn survive_file_size_limit() -> std::io::Result<()> {
    // The listener need not be kept, because Tokio's signal handler stays installed after it is dropped.
    #[cfg(unix)]
    drop(signal(SignalKind::from_raw(libc::SIGXFSZ))?);
    Ok(())
}
