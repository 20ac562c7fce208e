//! Reads the certificates, keys and CRLs again: all of them, or none.

use crate::delivery::Courier;
use crate::engine::load_checkpoint_signer;
use crate::http::{Expiries, State, Tls};

pub fn reload(state: &State) -> anyhow::Result<()> {
    let result = replace_keys(state);
    if result.is_err() {
        state.expiries.note_failed_reload();
    }
    result
}

fn replace_keys(state: &State) -> anyhow::Result<()> {
    let config = &state.hub.config;
    let tls = Tls::load(&config.server)?;
    let courier = Courier::new(&config.delivery, state.hub.clock.clone())?;
    let expiries = Expiries::read(config)?;
    let checkpoint_signer = load_checkpoint_signer(&config.evidence)?;
    // This is the last step that can fail, and it changes nothing when it does.
    state.hub.families.reload_keys(config)?;
    state.hub.adopt_checkpoint_signer(checkpoint_signer);
    state.tls.adopt(&tls);
    state.outbox.courier.adopt(&courier);
    state.expiries.adopt(&expiries);
    Ok(())
}
