//! The proof of a message, for whoever may see that message.

use super::Reader;
use crate::engine::Refused;
use crate::model::evidence::{CheckpointSigner, Proof, hash_in_base64};
use crate::model::{MessageId, StoreError};
use crate::store::Inclusion;

impl Reader<'_> {
    pub async fn proof(&self, id: MessageId, signer: &CheckpointSigner) -> Result<Proof, Refused> {
        match self.read(move |tx, view| tx.inclusion_of(id, view)).await? {
            Inclusion::Unknown => Err(Refused::Gone),
            Inclusion::NotSealedYet => {
                Err(StoreError::busy("the message is not sealed yet; ask again in a second").into())
            }
            Inclusion::Included {
                leaf,
                index,
                path,
                tree,
            } => Ok(Proof {
                leaf,
                index,
                path: path.iter().map(hash_in_base64).collect(),
                checkpoint: signer.sign(&tree),
            }),
        }
    }
}
