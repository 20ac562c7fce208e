//! A hub between two Member States: Germany provides, Spain requests.

use super::hub::Builder;
use super::*;

pub struct Network {
    pub hub: Hub,
    pub provider: Mock,
    pub requester: Mock,
}

impl Network {
    #[track_caller]
    pub fn start() -> Self {
        Self::with(Mock::start(&[]), Mock::start(&[]), |hub| hub)
    }

    #[track_caller]
    pub fn with(provider: Mock, requester: Mock, change: impl FnOnce(Builder) -> Builder) -> Self {
        let builder = Hub::builder().directory(|directory| {
            directory.with(GERMANY, "provider_url", provider.url("/germany")).with(
                SPAIN,
                "requester_url",
                requester.url("/spain"),
            )
        });
        Self {
            hub: change(builder).start(),
            provider,
            requester,
        }
    }

    /// Posts a message that must be accepted, and gives its id.
    #[track_caller]
    pub fn accept(&self, message: &Message) -> String {
        self.hub.post(message).accepted()
    }

    /// Posts a request, and waits for its leg 4.
    #[track_caller]
    pub fn ask(&self, request: &Message) -> Xml {
        self.requester.wait(&self.accept(request)).xml
    }

    /// Posts a request, waits for its leg 2 and gives the dialogue's id.
    #[track_caller]
    pub fn open(&self, request: &Message) -> String {
        let dialogue = self.accept(request);
        self.provider.wait(&dialogue);
        dialogue
    }
}
