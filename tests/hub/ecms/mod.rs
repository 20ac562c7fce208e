//! The ECMS family, as a bank, a network provider and the business application use it.

mod commands;
mod doors;
mod files;
mod instructions;
mod interop;
mod mock_application;
mod order;
mod outbound;
mod real_data;
mod real_system;
mod roles;
mod rules;
mod scope;
mod signatures;
mod storage;

use crate::support::ecms::*;
use crate::support::iso::*;
use crate::support::signing::*;
use crate::support::*;

pub fn status_advice(transaction: &str) -> String {
    document("sese.024.001.12", &nest("TxId/AcctOwnrTxId", transaction))
}

fn instruction_id(xml: &Xml) -> String {
    xml.attribute("Instruction", "Id").unwrap()
}
