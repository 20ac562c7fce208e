//! What a test plan must know of an authority's system to choose its cases.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::maritime::authority::allows;
use super::{ALERT, Authority, Caller, Directory, PROVIDER, REQUESTER};
use crate::config::Dispatch;
use crate::model::{Address, Endpoint};

/// A plan needs only one example of each kind of authority below.
const MOST_BELOW: usize = 200;

#[derive(Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct SystemProfile {
    pub authority: Served,
    #[schema(required)]
    pub name: Option<String>,
    pub location: String,
    /// The first 200 active authorities for which it dispatches.
    pub below: Vec<Served>,
    pub directory_revision: u64,
}

/// An authority that the system works for. A URL is `pull`, or is shown without its password.
#[derive(Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Served {
    pub id: String,
    pub permissions: Vec<String>,
    pub call_details: bool,
    #[schema(required)]
    pub provider_url: Option<String>,
    #[schema(required)]
    pub requester_url: Option<String>,
    #[schema(required)]
    pub alert_url: Option<String>,
}

impl Served {
    fn of(authority: &Authority) -> Self {
        let shown = |address: &Option<Address>| match address.as_ref()? {
            Address::Push(url) => Some(Endpoint::Push(url.clone()).to_string()),
            Address::Pull => Some("pull".to_owned()),
        };
        Self {
            id: authority.id.clone(),
            permissions: authority.permissions().to_vec(),
            call_details: authority.call_details,
            provider_url: shown(&authority.provider_url),
            requester_url: shown(&authority.requester_url),
            alert_url: shown(&authority.alert_url),
        }
    }

    /// The URL of a route such as `provider`.
    pub fn url(&self, route: &str) -> Option<&str> {
        match route {
            PROVIDER => self.provider_url.as_deref(),
            REQUESTER => self.requester_url.as_deref(),
            ALERT => self.alert_url.as_deref(),
            _ => None,
        }
    }

    /// `action` is `notify:` or `request:`.
    pub fn may(&self, action: &str, message_type: &str) -> bool {
        allows(&self.permissions, action, message_type)
    }
}

impl Directory {
    pub fn system_profile(&self, authority: &Arc<Authority>, dispatch: Dispatch) -> SystemProfile {
        let caller = Caller::Authority(authority.clone());
        let below = self.subtree(authority).skip(1);
        let served = below.filter(|below| below.active && self.collects_for(&caller, &below.principal, dispatch));
        SystemProfile {
            authority: Served::of(authority),
            name: authority.name.clone(),
            location: authority.location.clone(),
            below: served.take(MOST_BELOW).map(|below| Served::of(below)).collect(),
            directory_revision: self.revision(),
        }
    }
}
