//! What a forwarded request asks its provider for.

use actix_web::web;

use super::details::Wanted;
use crate::console::error::PageError;
use crate::console::visit::Visit;
use crate::console::web_application::ship_call::DETAILS;
use crate::model::{MessageId, Raw};
use crate::xml::{Limits, Tree, decode_lossily};

pub struct Question {
    /// What is asked for, in words.
    pub subject: String,
    pub wanted: Wanted,
    /// The response repeats the request's version.
    pub version: Option<String>,
    pub ship_call_id: Option<String>,
}

impl Question {
    /// `forwarded` is leg 2 of a request of this type.
    pub async fn read(visit: &Visit, kind: &str, forwarded: MessageId) -> Result<Self, PageError> {
        let wanted = match kind {
            _ if visit.is_operators_type(kind) => Wanted::TypedBody,
            "Hazmat" => Wanted::DangerousGoods,
            _ => Wanted::Words,
        };
        let mut question = Self {
            subject: format!("{kind} details"),
            wanted,
            version: None,
            ship_call_id: None,
        };
        let raw = visit.reader().body(forwarded).await?;
        // A request of an operator's type can be large, so it is not parsed on a thread that serves other callers.
        let reading = web::block(move || {
            question.learn_from(&raw);
            question
        });
        reading
            .await
            .map_err(|_| PageError::Unavailable("The request could not be read."))
    }

    fn learn_from(&mut self, forwarded: &Raw) {
        let text = decode_lossily(forwarded);
        let Ok(tree) = Tree::parse(&text, Limits::NONE) else {
            return;
        };
        let Ok(root) = tree.root() else { return };
        let value = |element: &str, attribute: &str| {
            let found = root.subtree().find(|candidate| candidate.name() == element)?;
            Some(found.attribute(attribute)?.trim().to_owned())
        };
        self.version = value("Header", "Version");
        self.ship_call_id = value("ShipCallReference", "ShipCallId");
        for details in &DETAILS {
            if value("ShipCallResp", details.attribute).as_deref() == Some(details.value) {
                self.subject = details.button.to_owned();
                if details.attribute == "GetHazmat" && self.wanted == Wanted::Words {
                    self.wanted = Wanted::DangerousGoods;
                }
            }
        }
    }
}
