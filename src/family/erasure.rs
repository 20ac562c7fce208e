//! Finds each family's [`Eraser`], also for a family that is switched off.

use super::{ecms, ssn};
use crate::model::Eraser;

struct CopiesNothing;

impl Eraser for CopiesNothing {}

pub fn eraser_of(family: &str) -> &'static dyn Eraser {
    match family {
        ssn::FAMILY => &ssn::SsnEraser,
        ecms::FAMILY => &ecms::EcmsEraser,
        _ => &CopiesNothing,
    }
}
