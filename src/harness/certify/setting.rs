//! What the directory makes of a plan: the values of its variables, and the needs that cannot be met.

use std::collections::BTreeMap;

use humantime::format_duration;

use crate::directory::{ALERT, PROVIDER, REQUESTER, Served, SystemProfile};
use crate::harness::mock::UNKNOWN_SHIP;
use crate::harness::scenario::TimeLimits;

const NOTIFY: &str = "notify:";
const REQUEST: &str = "request:";
/// The types with all four legs. The plan uses the first that the authority may.
const DIALOGUE_TYPES: [&str; 5] = ["Hazmat", "Security", "Port", "Ship", "Alert"];
const CALLS: &str = "ShipCall";

pub struct Setting<'a> {
    system: &'a SystemProfile,
    limits: TimeLimits,
    provider: Option<Part<'a>>,
    provider_below: Option<&'a Served>,
    requester: Option<Part<'a>>,
    call_requester: Option<&'a Served>,
}

/// In whose name the system plays a part, and with which type of message.
#[derive(Clone, Copy)]
struct Part<'a> {
    authority: &'a Served,
    message_type: &'static str,
}

fn provides(authority: &Served, message_type: &str) -> bool {
    if message_type == CALLS {
        return authority.call_details && authority.may(NOTIFY, "PortPlus");
    }
    authority.may(NOTIFY, message_type)
}

/// Those whose permissions count: the authority itself or, if it only dispatches such messages, those below it.
fn acting<'a>(system: &'a SystemProfile, action: &str) -> &'a [Served] {
    let own = &system.authority;
    if own.permissions.iter().any(|permission| permission.starts_with(action)) {
        return std::slice::from_ref(own);
    }
    &system.below
}

/// The first of these authorities that fits, and whose messages on that route go to the system under test.
fn first_served<'a>(
    system: &SystemProfile,
    among: &'a [Served],
    route: &str,
    fits: impl Fn(&Served) -> bool,
) -> Option<&'a Served> {
    let url = system.authority.url(route)?;
    among.iter().find(|it| it.url(route) == Some(url) && fits(it))
}

impl<'a> Setting<'a> {
    pub fn new(system: &'a SystemProfile, limits: TimeLimits) -> Self {
        let notifiers = acting(system, NOTIFY);
        let requesters = acting(system, REQUEST);
        let provider = DIALOGUE_TYPES.into_iter().chain([CALLS]).find_map(|message_type| {
            let authority = first_served(system, notifiers, PROVIDER, |it| provides(it, message_type))?;
            Some(Part {
                authority,
                message_type,
            })
        });
        let provider_below = provider
            .and_then(|part| first_served(system, &system.below, PROVIDER, |it| provides(it, part.message_type)));
        let requester = DIALOGUE_TYPES.into_iter().find_map(|message_type| {
            let authority = first_served(system, requesters, REQUESTER, |it| it.may(REQUEST, message_type))?;
            Some(Part {
                authority,
                message_type,
            })
        });
        Self {
            system,
            limits,
            provider,
            provider_below,
            requester,
            call_requester: first_served(system, requesters, REQUESTER, |it| it.may(REQUEST, CALLS)),
        }
    }

    /// A variable whose need is not met has a value too, so that the cases which are skipped can still be read.
    pub fn variables(&self) -> BTreeMap<String, String> {
        let own = &self.system.authority;
        let id = |authority: Option<&Served>| authority.unwrap_or(own).id.clone();
        let type_of = |part: Option<Part<'_>>| part.map_or(DIALOGUE_TYPES[0], |it| it.message_type).to_owned();
        let wait = self.limits.wait.unwrap_or(self.limits.timeout);
        let variables = [
            ("authority", own.id.clone()),
            ("location", self.system.location.clone()),
            ("provider", id(self.provider.map(|part| part.authority))),
            ("provider_type", type_of(self.provider)),
            ("provider_below", id(self.provider_below)),
            ("requester", id(self.requester.map(|part| part.authority))),
            ("requester_type", type_of(self.requester)),
            ("call_requester", id(self.call_requester)),
            ("unknown_ship", UNKNOWN_SHIP.to_owned()),
            ("timeout", self.limits.timeout.as_secs().to_string()),
            ("wait", format_duration(wait).to_string()),
        ];
        variables.map(|(name, value)| (name.to_owned(), value)).into()
    }

    /// Why a case with this need is skipped, or `None` if the need is met. The error says that there is no such need.
    pub fn lack(&self, need: &str) -> Result<Option<String>, String> {
        let id = &self.system.authority.id;
        let unless = |is_met: bool, reason: String| (!is_met).then_some(reason);
        let lacks_permission = |permission: &str| format!("{id} lacks the permission {permission}");
        for action in [NOTIFY, REQUEST] {
            if let Some(message_type) = need.strip_prefix(action) {
                let is_met = acting(self.system, action)
                    .iter()
                    .any(|it| it.may(action, message_type));
                return Ok(unless(is_met, lacks_permission(need)));
            }
        }
        Ok(match need {
            "provider_url" => self.lack_of_push_url(PROVIDER),
            "requester_url" => self.lack_of_push_url(REQUESTER),
            "alert_url" => self.lack_of_push_url(ALERT),
            "alerts" => self.lack_of_url(ALERT),
            "provider" => self.lack_of_url(PROVIDER).or(unless(
                self.provider.is_some(),
                lacks_permission("to notify a type whose details it would be asked for"),
            )),
            "provider_below" => unless(
                self.provider_below.is_some(),
                format!("{id} dispatches for no provider that has its Provider URL"),
            ),
            "requester" => self
                .lack_of_url(REQUESTER)
                .or(unless(self.requester.is_some(), lacks_permission("to request details"))),
            "call_requester" => self.lack_of_url(REQUESTER).or(unless(
                self.call_requester.is_some(),
                lacks_permission("request:ShipCall"),
            )),
            "below" => unless(
                self.system.below.iter().any(|it| !it.permissions.is_empty()),
                format!("{id} dispatches for no other authority"),
            ),
            "wait" => unless(self.limits.wait.is_some(), "it needs --wait".to_owned()),
            _ => {
                return Err(format!(
                    "`needs` has {need:?}; it takes provider_url, requester_url, alert_url, provider, provider_below, \
                     requester, call_requester, alerts, below, wait, notify:TYPE and request:TYPE"
                ));
            }
        })
    }

    fn lack_of_url(&self, route: &str) -> Option<String> {
        let own = &self.system.authority;
        own.url(route)
            .is_none()
            .then(|| format!("{} has no {route}_url", own.id))
    }

    fn lack_of_push_url(&self, route: &str) -> Option<String> {
        let own = &self.system.authority;
        if own.url(route) == Some("pull") {
            return Some(format!("{} fetches these messages from its mailbox", own.id));
        }
        self.lack_of_url(route)
    }
}
