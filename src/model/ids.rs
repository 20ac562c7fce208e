//! The ids of messages, deliveries and dialogues. Each is a UUID, and none can be passed where another is meant.

use uuid::Uuid;

macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(transparent)]
        pub struct $name(Uuid);

        impl $name {
            pub fn from_uuid(uuid: Uuid) -> Self {
                Self(uuid)
            }

            pub fn as_uuid(&self) -> &Uuid {
                &self.0
            }
        }

        impl std::str::FromStr for $name {
            type Err = uuid::Error;

            fn from_str(text: &str) -> Result<Self, uuid::Error> {
                text.parse().map(Self)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

id_type! {
    /// Names a message in the journal. Callers see it as `Fairway-Id`.
    MessageId
}

id_type! {
    /// Names one message's way to one recipient. The recipient sees it as `Idempotency-Key`.
    DeliveryId
}

id_type! {
    /// Names a request and all that follows from it. It has the same UUID as that request.
    DialogueId
}

impl MessageId {
    pub fn generate() -> Self {
        Self(Uuid::now_v7())
    }
}

impl DeliveryId {
    pub fn generate() -> Self {
        Self(Uuid::now_v7())
    }
}

impl DialogueId {
    pub fn of_request(request: MessageId) -> Self {
        Self(request.0)
    }

    /// The request that opened the dialogue.
    pub fn request(self) -> MessageId {
        MessageId(self.0)
    }
}
