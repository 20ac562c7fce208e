//! Checkpoints and consistency proofs, which anybody may ask for. They are signed when they are asked for, after the
//! store was read, so no post and no transaction waits for a signature.

use std::sync::Arc;

use anyhow::Context;

use super::Hub;
use crate::config::{self, read_ed25519_key};
use crate::model::evidence::{CheckpointSigner, ConsistencyProof, hash_in_base64};
use crate::model::{Principal, StoreResult};

/// Gives None if the configuration names no key.
pub fn load_checkpoint_signer(settings: &config::Evidence) -> anyhow::Result<Option<Arc<CheckpointSigner>>> {
    let Some(path) = &settings.key else { return Ok(None) };
    let pair = read_ed25519_key(path).context("evidence.key, which `fairway evidence new-key` can make")?;
    Ok(Some(Arc::new(CheckpointSigner::new(&settings.origin, pair))))
}

/// Why two sizes have no consistency proof.
#[derive(Debug, thiserror::Error)]
pub enum WrongSizes {
    #[error("the tree has only {size} leaves; if you hold a checkpoint of {asked}, the tree has forked")]
    BeyondTree { asked: u64, size: u64 },
    #[error("the parameter from is larger than to")]
    Backwards,
}

impl Hub {
    pub fn checkpoint_signer(&self) -> Option<Arc<CheckpointSigner>> {
        self.checkpoint_signer.load_full()
    }

    pub fn adopt_checkpoint_signer(&self, signer: Option<Arc<CheckpointSigner>>) {
        self.checkpoint_signer.store(signer);
    }

    pub async fn checkpoint(&self, signer: &CheckpointSigner, account: &Principal) -> StoreResult<String> {
        let tree = self
            .limits
            .read_publicly(&self.store, account, |tx| tx.tree_head())
            .await?;
        Ok(signer.sign(&tree))
    }

    /// Without `to`, the proof leads to today's tree.
    pub async fn consistency(
        &self,
        from: u64,
        to: Option<u64>,
        account: &Principal,
    ) -> StoreResult<Result<ConsistencyProof, WrongSizes>> {
        let reading = self.limits.read_publicly(&self.store, account, move |tx| {
            let size = tx.tree_size()?;
            let to = to.unwrap_or(size);
            let asked = from.max(to);
            if asked > size {
                return Ok(Err(WrongSizes::BeyondTree { asked, size }));
            }
            if from > to {
                return Ok(Err(WrongSizes::Backwards));
            }
            let path = tx.consistency_path(from, to)?.iter().map(hash_in_base64).collect();
            Ok(Ok(ConsistencyProof { from, to, path }))
        });
        reading.await
    }
}
