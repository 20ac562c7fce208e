//! The signed admi.007 that refuses a business message.

use super::business::ISO;
use super::header::{Author, Claimed, NewHeader, fits_first_version};
use super::{Ecms, FAMILY, dep};
use crate::model::{Answer, DecidedEntry, Dn, Effect, Entry, MessageId, Raw, Refusal, Verdict, XML};
use crate::xml::{Limits, Tree, Writer};

pub const NAME: &str = "admi.007.001.01";
pub const NO_REFERENCE: &str = "NONREF";

impl Ecms {
    /// Journals the message as refused. The admi.007 is the answer, and also goes to the technical sender.
    pub(super) fn refuse(&self, entry: Entry, claimed: &Claimed, sender: &Dn, refusal: &Refusal) -> Verdict {
        let entry = DecidedEntry::refused(entry, refusal);
        let refused = &entry.item;
        let id = MessageId::generate();
        let reference = id.as_uuid().simple().to_string();
        let party = claimed.party_bic().filter(fits_first_version);
        let parent = party.as_ref().and_then(|_| claimed.parent_bic());
        let header = NewHeader {
            author: Author::Hub,
            hub: &self.bic,
            party: party.as_ref().unwrap_or(&self.bic),
            parent: parent.as_ref(),
            reference: &reference,
            created: refused.received_at,
        };
        let document = document(&reference, claimed.valid_reference().unwrap_or(NO_REFERENCE), refusal);
        let Ok(text) = self.sign_receipt(&header, &document) else {
            return Verdict {
                answer: dep::nack(refused.id, refusal),
                effects: vec![Effect::Journal(entry)],
            };
        };

        let answer = Answer::refusing(refused.id, refusal, XML, text.clone());
        let mut receipt = Entry::written(
            id,
            FAMILY,
            refused.received_at,
            refused.directory_revision,
            Raw::of(text),
        );
        receipt.viewers.owner = entry.viewers.owner.clone();
        let recipient = refused.sender.clone().unwrap_or_else(|| sender.to_string());
        let mut effects = vec![Effect::Journal(entry)];
        effects.extend(self.send_to(receipt, NAME, &reference, sender, &recipient));
        Verdict { answer, effects }
    }

    fn sign_receipt(&self, header: &NewHeader<'_>, document: &str) -> Result<String, String> {
        let tree = Tree::parse(document, Limits::NONE).map_err(|fault| fault.cause)?;
        let root = tree.root().map_err(|fault| fault.cause)?;
        self.sign_own(header, root)
    }
}

fn document(id: &str, refused: &str, refusal: &Refusal) -> String {
    let mut out = Writer::default();
    out.open("Document")
        .attribute("xmlns", &format!("{ISO}{NAME}"))
        .open("RctAck");
    out.open("MsgId").leaf("MsgId", id).close();
    out.open("Rpt").open("RltdRef").leaf("Ref", refused).close();
    out.open("ReqHdlg")
        .leaf("StsCd", "RJCT")
        .leaf("Desc", &refusal.in_brief("-", 140));
    out.finish()
}
