//! The rules by which a message is refused. Each family lists its own with [`rules!`], and those here hold for all.

/// A rule of any family, as the shared code knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// The public name, as in `Fairway-Rule`, the journal and the metrics.
    pub name: &'static str,
    /// The HTTP status of a refusal.
    pub status: u16,
    /// Whether a message that it refuses gets an entry in the journal.
    pub is_journalled: bool,
}

impl Rule {
    pub fn is(self, other: impl Into<Self>) -> bool {
        self == other.into()
    }
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

/// Declares an enum of rules. Each line is `Variant("public-name", HTTP status, journalled or not_journalled)`.
macro_rules! rules {
    (@is journalled) => { true };
    (@is not_journalled) => { false };
    (
        $(#[$doc:meta])*
        $name:ident { $($(#[$variant_doc:meta])* $variant:ident($word:literal, $status:literal, $journal:ident),)+ }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)+
        }

        impl From<$name> for $crate::model::Rule {
            fn from(rule: $name) -> Self {
                match rule {
                    $($name::$variant => Self {
                        name: $word,
                        status: $status,
                        is_journalled: $crate::model::rules!(@is $journal),
                    },)+
                }
            }
        }

        impl TryFrom<$crate::model::Rule> for $name {
            type Error = ();

            fn try_from(rule: $crate::model::Rule) -> Result<Self, ()> {
                [$(Self::$variant),+].into_iter().find(|own| rule.is(*own)).ok_or(())
            }
        }
    };
}
pub(crate) use rules;

rules! {
    /// The rules that every family has.
    CommonRule {
        Credential("credential", 401, not_journalled),
        TooLarge("too-large", 413, journalled),
        BodyTimeout("body-timeout", 408, journalled),
        NotXml("not-xml", 400, journalled),
        ReferenceReused("reference-reused", 409, journalled),
        /// It only ever passes, and records who approved a person's message.
        FourEyes("four-eyes", 403, journalled),
        RateLimit("rate-limit", 429, not_journalled),
        Busy("busy", 503, not_journalled),
        OnHold("on-hold", 503, not_journalled),
        StoreUnavailable("store-unavailable", 503, not_journalled),
        StoreEncoding("store-encoding", 422, not_journalled),
    }
}

impl CommonRule {
    pub fn name(self) -> &'static str {
        Rule::from(self).name
    }
}
