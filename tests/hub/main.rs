//! Black-box tests: each starts the `fairway` binary on loopback and uses it as a Member State or an operator would.

mod callers;
mod commands;
mod console;
mod delivery;
mod demo;
mod dialogue;
mod duplicates;
mod ecms;
mod evidence;
mod forms;
mod import;
mod journal;
mod mailbox;
mod nodes;
mod operating;
mod operator_types;
mod provider;
mod real_data;
mod replay;
mod restart;
mod rules;
mod support;
mod synced;
mod tools;
mod typed_files;
mod wire;
