//! `fairway sign`

use std::path::PathBuf;

use anyhow::{anyhow, bail, ensure};
use uuid::Uuid;

use super::input::read_input;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::engine::load_signer;
use crate::family::ecms::{
    Author, NewHeader, Wrapping, envelop, is_bare_document, is_reference, sign_messages, with_header,
};
use crate::model::{Bic, Dn};
use crate::xml::{self, Limits, Tree};

const DEFAULT_HUB_BIC: &str = "TRGTXECMXXX";

#[derive(clap::Args)]
pub struct Args {
    /// A business message, a file of them, or a bare Document; - reads standard input
    file: PathBuf,
    /// The signer's certificate and any intermediates, as PEM, DER, PKCS #7, PKCS #12 or JKS
    #[arg(long, value_name = "FILE")]
    cert: PathBuf,
    /// Its RSA key, which may be in the same file
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// For a bare Document: the party
    #[arg(long, value_name = "BIC", requires_all = ["parent", "user"], conflicts_with = "envelope")]
    from: Option<Bic>,
    /// The party's NCB or, for an NCB, the hub
    #[arg(long, value_name = "BIC", requires = "from")]
    parent: Option<Bic>,
    /// The system user
    #[arg(long, value_name = "ID", requires = "from")]
    user: Option<String>,
    /// The hub; by default that of the configuration, or TRGTXECMXXX
    #[arg(long, value_name = "BIC", requires = "from")]
    to: Option<Bic>,
    /// The BizMsgIdr; by default a new one
    #[arg(long, value_name = "ID", requires = "from")]
    reference: Option<String>,
    /// Act as an outside NSP: put the signed message into a signed envelope
    #[arg(long, requires = "technical_sender")]
    envelope: bool,
    /// Who gave the message to the NSP
    #[arg(long, value_name = "DN", requires = "envelope", value_parser = Dn::parse)]
    technical_sender: Option<Dn>,
    /// The envelope's MessageId; by default a new one
    #[arg(long, value_name = "ID", requires = "envelope")]
    message_id: Option<String>,
    /// By default MSG if it fits, else FILE
    #[arg(long, requires = "envelope")]
    channel: Option<String>,
    /// By default ECMS
    #[arg(long, requires = "envelope")]
    destination: Option<String>,
}

pub fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let signer = load_signer(&args.cert, &args.key)?;
    let bytes = read_input(&args.file)?;
    let fault = |cause: &dyn std::fmt::Display| anyhow!("cannot sign {}: {cause}", args.file.display());
    let text = xml::decode(&bytes, None).map_err(|cause| fault(&cause))?;
    let signed = match &args.technical_sender {
        Some(sender) => {
            let wrapping = Wrapping {
                message_id: &args.message_id.clone().unwrap_or_else(|| Uuid::now_v7().to_string()),
                technical_sender: &sender.to_string(),
                destination: args.destination.as_deref(),
                channel: args.channel.as_deref(),
            };
            envelop(&text, &wrapping, &signer)
        }
        None => {
            let message = ensure_header(&text, args, common).map_err(|cause| fault(&cause))?;
            sign_messages(&message, &signer)
        }
    };
    let signed = signed.map_err(|cause| fault(&cause))?;
    say!("{}", signed.trim_end());
    Ok(Exit::Fine)
}

/// Gives a bare document a new header, and returns any other text as it is.
fn ensure_header(text: &str, args: &Args, common: &Common) -> anyhow::Result<String> {
    let tree = Tree::parse(text, Limits::OF_OWN_FILES)?;
    let bare = tree.root().ok().filter(|root| is_bare_document(*root));
    let (document, from) = match (bare, &args.from) {
        (Some(document), Some(from)) => (document, from),
        (Some(_), None) => bail!("it is a bare Document; give --from, --parent and --user for its header"),
        (None, Some(_)) => bail!("--from builds a header, but it is no bare Document"),
        (None, None) => return Ok(text.to_owned()),
    };
    let to = match &args.to {
        Some(to) => to.clone(),
        None => configured_hub(common)?,
    };
    let reference = args
        .reference
        .clone()
        .unwrap_or_else(|| Uuid::now_v7().simple().to_string());
    ensure!(is_reference(&reference), "--reference must have 1 to 35 characters");
    let header = NewHeader {
        // The flag `--from` requires `--user`.
        author: Author::Party {
            user: args.user.as_deref().unwrap_or_default(),
        },
        hub: &to,
        party: from,
        parent: args.parent.as_ref(),
        reference: &reference,
        created: Clock::system().now(),
    };
    with_header(&header, document).map_err(anyhow::Error::msg)
}

pub(super) fn configured_hub(common: &Common) -> anyhow::Result<Bic> {
    match common.config_or_default()?.ecms {
        Some(ecms) => Ok(ecms.bic),
        None => DEFAULT_HUB_BIC.parse().map_err(anyhow::Error::msg),
    }
}
