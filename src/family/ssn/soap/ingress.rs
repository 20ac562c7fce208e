//! The route for SOAP toolkits, which read an answer's body only after HTTP 200. Its rules are those of `/ssn`.

use std::sync::Arc;

use crate::directory::Caller;
use crate::family::ssn::{SOAP_ROUTE, Ssn};
use crate::family::{Admission, Arrival, Ingress};

pub struct SoapIngress(pub Arc<Ssn>);

impl Ingress for SoapIngress {
    fn route(&self) -> &'static str {
        SOAP_ROUTE
    }

    fn most_bytes(&self) -> usize {
        self.0.most_bytes()
    }

    fn reads_body_of(&self, caller: Option<&Caller>) -> bool {
        self.0.reads_body_of(caller)
    }

    fn admit(&self, arrival: Arrival) -> Admission {
        self.0.admit_at(SOAP_ROUTE, arrival)
    }
}
