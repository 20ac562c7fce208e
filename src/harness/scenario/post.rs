//! A step that sends: the message as it will be posted, where, and by whom.

use std::sync::Arc;

use uuid::Uuid;

use super::place::Fault;
use super::test_id::with_test_id;
use super::values::{Origin, Target, Template, Values};
use crate::family::ecms::{self, Author, NewHeader, Wrapping, envelop, sign_messages, with_header};
use crate::family::{route_of, ssn};
use crate::harness::scaffold::APPLICATION;
use crate::model::{Bic, Raw};
use crate::xml::signature::Signer;
use crate::xml::{Limits, Tree, as_utf8_document};

/// The keys of a step that sends, as its file has them.
#[derive(Clone)]
pub struct WrittenPost {
    pub message: Template,
    pub caller: Option<Template>,
    pub sign: Option<Sign>,
    pub envelope: Option<Envelope>,
    /// The party to which the ECMS application sends the document.
    pub party: Option<Template>,
}

#[derive(Clone)]
pub struct Sign {
    pub signer: Arc<Signer>,
    /// Only a bare `Document` needs one.
    pub header: Option<BusinessHeader>,
}

#[derive(Clone)]
pub struct BusinessHeader {
    pub from: Template,
    pub parent: Template,
    pub user: Template,
    pub to: Template,
    pub reference: Option<Template>,
}

/// An outside network provider's envelope.
#[derive(Clone)]
pub struct Envelope {
    pub signer: Arc<Signer>,
    pub technical_sender: Template,
}

pub struct Post {
    pub title: String,
    /// The path, with any query.
    pub route: String,
    /// Whose token goes with it, if the step or the message says so.
    pub caller: Option<String>,
    pub text: String,
}

impl Post {
    pub fn is_ecms(&self) -> bool {
        self.route != ssn::ROUTE
    }
}

impl WrittenPost {
    pub fn fill(&self, values: &mut Values) -> Result<Post, Fault> {
        let mut text = as_utf8_document(&values.fill(&self.message, Target::Xml)?);
        let routed = route_of(&Raw::of(text.clone()));
        let title = self.title(&text);
        // A message of neither family is posted all the same, because the hub says best what is wrong with it.
        let mut route = routed.route.unwrap_or(ssn::ROUTE).to_owned();
        let mut dispatcher = routed.dispatcher;

        if let Some(sign) = &self.sign {
            text = self.signed(&text, sign, values)?;
            route = ecms::BUILT_IN_ROUTE.into();
        }
        if let Some(envelope) = &self.envelope {
            text = self.enveloped(&text, envelope, values)?;
            route = ecms::OUTSIDE_ROUTE.into();
        }
        if let Some(party) = &self.party {
            let mut query = url::form_urlencoded::Serializer::new(String::new());
            query.append_pair("party", &values.text(party)?);
            query.append_pair("reference", &new_reference());
            route = format!("{}?{}", ecms::OUTBOUND_ROUTE, query.finish());
            dispatcher = Some(APPLICATION.into());
        }
        if let Some(test_id) = &values.test_id
            && route == ssn::ROUTE
        {
            text = with_test_id(&text, test_id);
        }
        Ok(Post {
            title,
            route,
            caller: values.optional_text(&self.caller)?.or(dispatcher),
            text,
        })
    }

    fn title(&self, text: &str) -> String {
        if let Origin::File(name) = &self.message.origin {
            return format!("send {name}");
        }
        let tree = Tree::parse(text, Limits::OF_OWN_FILES).ok();
        let root = tree.as_ref().and_then(|tree| tree.roots().next());
        let message = root.and_then(|root| ssn::message_in(root).ok());
        format!("send {}", message.map_or("a message", |message| message.name()))
    }

    fn cannot_sign(&self, cause: impl ToString) -> Fault {
        let cause = format!("cannot sign the message: {}", cause.to_string());
        self.message.place.fault(cause)
    }

    fn signed(&self, text: &str, sign: &Sign, values: &mut Values) -> Result<String, Fault> {
        let tree = Tree::parse(text, Limits::OF_OWN_FILES).map_err(|fault| self.cannot_sign(fault))?;
        let bare = tree.root().ok().filter(|root| ecms::is_bare_document(*root));
        let message = match (bare, &sign.header) {
            (Some(document), Some(header)) => {
                let reference = values.optional_text(&header.reference)?;
                let header = NewHeader {
                    party: &values.parsed(&header.from, str::parse::<Bic>)?,
                    author: Author::Party {
                        user: &values.text(&header.user)?,
                    },
                    parent: Some(&values.parsed(&header.parent, str::parse::<Bic>)?),
                    hub: &values.parsed(&header.to, str::parse::<Bic>)?,
                    reference: &reference.unwrap_or_else(new_reference),
                    created: values.now,
                };
                with_header(&header, document)
            }
            (Some(_), None) => Err("it is a bare Document, so `sign` needs `from`, `parent` and `user`".into()),
            (None, Some(_)) => Err("`from` builds a header, but it is no bare ISO 20022 Document".into()),
            (None, None) => Ok(text.to_owned()),
        };
        let signed = message.and_then(|message| sign_messages(&message, &sign.signer));
        signed.map_err(|cause| self.cannot_sign(cause))
    }

    fn enveloped(&self, text: &str, envelope: &Envelope, values: &mut Values) -> Result<String, Fault> {
        let wrapping = Wrapping {
            message_id: &new_reference(),
            technical_sender: &values.text(&envelope.technical_sender)?,
            destination: None,
            channel: None,
        };
        envelop(text, &wrapping, &envelope.signer).map_err(|cause| self.cannot_sign(cause))
    }
}

fn new_reference() -> String {
    Uuid::now_v7().simple().to_string()
}
