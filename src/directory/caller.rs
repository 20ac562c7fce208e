//! Those who hold credentials and so can call the hub.

use std::sync::Arc;

use super::collateral::network::APPLICATION;
use super::{Application, Authority, Certification, TechnicalAddress, User};
use crate::model::{Credential, Principal};

#[derive(Clone, Debug)]
pub enum Caller {
    Authority(Arc<Authority>),
    User(Arc<User>),
    Address(Arc<TechnicalAddress>),
    Application(Arc<Application>),
    /// It has the id and the principal of its issuer, but none of the issuer's rights.
    Certification(Arc<Certification>),
}

impl Caller {
    pub fn id(&self) -> &str {
        match self {
            Self::Authority(authority) => &authority.id,
            Self::User(user) => &user.id,
            Self::Address(address) => &address.id,
            Self::Application(_) => APPLICATION,
            Self::Certification(certification) => certification.issuer.id(),
        }
    }

    pub fn principal(&self) -> &Principal {
        match self {
            Self::Authority(authority) => &authority.principal,
            Self::User(user) => &user.principal,
            Self::Address(address) => &address.principal,
            Self::Application(application) => &application.principal,
            Self::Certification(certification) => certification.issuer.principal(),
        }
    }

    pub fn is_active(&self) -> bool {
        match self {
            Self::Authority(authority) => authority.active,
            Self::User(user) => user.active,
            Self::Address(_) | Self::Application(_) | Self::Certification(_) => true,
        }
    }

    pub fn is_operator(&self) -> bool {
        matches!(self, Self::User(user) if user.is_operator())
    }

    pub fn credentials(&self) -> &[Credential] {
        match self {
            Self::Authority(authority) => &authority.credentials,
            Self::User(user) => &user.credentials,
            Self::Address(address) => &address.credentials,
            Self::Application(application) => &application.credentials,
            Self::Certification(_) => &[],
        }
    }

    pub fn certification(&self) -> Option<&Arc<Certification>> {
        match self {
            Self::Certification(certification) => Some(certification),
            _ => None,
        }
    }
}
