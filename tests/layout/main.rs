//! Holds the source to the layout in `docs/architecture.md`: imports point up, and the rules see no I/O and no clock.
//!
//! It reads paths as they are written, so it catches a slip, not a disguise. Unit tests are exempt.

mod cycles;
mod source;

use source::{absolute, has, paths, sources, tokens, without_tests};

/// Each imports only those before it.
const MODULES: &str = "model config directory xml family clock store engine delivery http console server harness cli";
const WITHOUT_IO: &str = "model directory xml family";

/// The dependencies that those may use. Add one only if it does no I/O. `Uuid::now_v7` is allowed, since the time in
/// an id only sorts it; reading that time back is not.
const CRATES_WITHOUT_IO: &str = "arc_swap aws_lc_rs base64 bytes bytesize chardetng chrono encoding_rs flate2 hex \
    humantime memchr percent_encoding quick_xml regex rustls rustls_pki_types self_cell serde serde_json strsim \
    thiserror toml unicode_normalization url utoipa uuid webpki x509_parser xsd_schema";

/// What does I/O or tells the time, as a part of a path. A `*` stands for the rest of a name.
const IO: &str = "std::fs std::net std::env std::process std::thread std::os stdin stdout stderr Instant SystemTime \
    ::now  crate::config::read_* Config::load from_pem_file pem_file_iter \
    print! println! eprint! eprintln! dbg! .elapsed .get_timestamp .exists .try_exists .is_dir .is_file .read_dir \
    .read_link .metadata .canonicalize .socket_addrs .to_socket_addrs";

/// These read the store through `engine::Reader`, which applies the caller's view, and write through the engine.
const WITHOUT_TRANSACTIONS: &str = "http console server harness cli";
/// What begins a transaction, or stands for one.
const TRANSACTIONS: &str = "store.read store.write .read_slowly .read_for .write_in_batch .write_step crate::store::Tx";

struct Layout {
    families: Vec<String>,
    dependencies: Vec<String>,
}

impl Layout {
    fn of_this_crate() -> Self {
        let manifest: toml::Table = include_str!("../../Cargo.toml").parse().unwrap();
        let targets = manifest
            .get("target")
            .and_then(toml::Value::as_table)
            .into_iter()
            .flat_map(|it| it.values());
        let tables = targets
            .filter_map(|target| target.get("dependencies"))
            .chain([&manifest["dependencies"]]);
        let names = tables.flat_map(|table| table.as_table().unwrap().keys());
        let mut families: Vec<_> = sources("family/")
            .iter()
            .filter_map(|(file, _)| Some(file.strip_prefix("family/")?.split_once('/')?.0.to_owned()))
            .collect();
        families.dedup();
        Self {
            families,
            dependencies: names.map(|name| name.replace('-', "_")).collect(),
        }
    }

    fn faults(&self, file: &str, source: &str) -> Vec<String> {
        let module = file.split(['/', '.']).next().unwrap_or_default();
        if !has(MODULES, module) {
            return vec![format!("src/{file}: the module {module} has no place in the layout")];
        }
        let fault = |(written, line): (String, usize)| {
            let path = absolute(file, &written);
            let cause = match () {
                () if points_down(module, &path) => "points down the layout",
                () if self.crosses_families(file, &path) => "reaches into another family",
                () if has(WITHOUT_IO, module) && self.does_io(&path) => "may do I/O or read the clock",
                () if has(WITHOUT_TRANSACTIONS, module) && is_transaction(&path) => "goes past the reader to the store",
                () => return None,
            };
            Some(format!("src/{file}:{line}: {path} {cause}"))
        };
        paths(&without_tests(&tokens(source)))
            .into_iter()
            .filter_map(fault)
            .collect()
    }

    fn crosses_families(&self, file: &str, path: &str) -> bool {
        let own = self
            .families
            .iter()
            .find(|family| file.starts_with(&format!("family/{family}/")));
        let named = path
            .strip_prefix("crate::family::")
            .and_then(|rest| rest.split("::").next());
        own.zip(named)
            .is_some_and(|(own, named)| named == "*" || (named != own && self.families.iter().any(|it| it == named)))
    }

    fn does_io(&self, path: &str) -> bool {
        let root = path.split("::").next().unwrap_or_default();
        let holds = |pattern: &str| match (pattern.strip_suffix('*'), pattern.starts_with("::")) {
            (Some(start), _) => path.starts_with(start),
            (None, true) => path.ends_with(pattern),
            (None, false) => format!("::{path}::").contains(&format!("::{pattern}::")),
        };
        (self.dependencies.iter().any(|it| it == root) && !has(CRATES_WITHOUT_IO, root)) || IO.split(' ').any(holds)
    }
}

fn is_transaction(path: &str) -> bool {
    has(TRANSACTIONS, path) || path.strip_prefix("store").is_some_and(|call| has(TRANSACTIONS, call))
}

fn points_down(module: &str, path: &str) -> bool {
    let named = path.strip_prefix("crate::").and_then(|rest| rest.split("::").next());
    named.is_some_and(|named| {
        named != module && !MODULES.split(' ').take_while(|it| *it != module).any(|it| it == named)
    })
}

#[test]
fn the_source_keeps_to_the_layout() {
    let layout = Layout::of_this_crate();
    let mut sources = sources("");
    sources.retain(|(file, _)| !has("lib.rs main.rs fuzz.rs fuzz/texts.rs", file));
    for module in MODULES.split(' ') {
        assert!(
            sources.iter().any(|(file, _)| file.starts_with(module)),
            "nothing of {module} was read"
        );
    }
    let faults: Vec<_> = sources
        .iter()
        .flat_map(|(file, source)| layout.faults(file, source))
        .collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn each_kind_of_slip_is_found_with_its_line() {
    let layout = Layout::of_this_crate();
    let down = "points down";
    let family = "another family";
    let io = "I/O";
    let past = "past the reader";
    for (file, source, cause) in [
        ("model/a.rs", "use crate::store::Tx;", down),
        ("store/a.rs", "fn f() { crate::engine::keep_doing(); }", down),
        ("xml/a/b.rs", "use crate::{model::Time, family::{self as f}};", down),
        ("http/mod.rs", "use super::console::routes;", down),
        ("http/api/a.rs", "use super::super::super::cli::Exit;", down),
        ("config/a.rs", "use crate::*;", down),
        ("family/ssn/a.rs", "use crate::family::{Door, ecms};", family),
        ("family/ecms/mod.rs", "use super::ssn::HUB;", family),
        ("family/ecms/a.rs", "const A: &str = super::super::ssn::HUB;", family),
        ("family/ecms/mod.rs", "use super::*;", family),
        ("model/a.rs", "use std::{fmt, fs};", io),
        ("model/a.rs", "fn f() { ::std::net::TcpStream::connect(a); }", io),
        ("model/a.rs", "fn f() { g(Utc::now); }", io),
        ("model/time.rs", "fn f() { Local::now(); }", io),
        ("xml/a.rs", "use std::time::{Duration, Instant as I};", io),
        ("xml/a.rs", "fn f() { tokio::spawn(g); }", io),
        ("xml/a.rs", r#"fn f() { println!("a"); }"#, io),
        ("directory/a.rs", "use crate::config::{Config, read_text};", io),
        ("directory/a.rs", "fn f() { Config::load(path); }", io),
        ("directory/a.rs", "fn f() -> bool { path.exists() }", io),
        ("family/a.rs", "use crate::clock::Clock;", down),
        ("http/a.rs", "fn f() { hub.store.read(g); }", past),
        ("cli/a.rs", "fn f() { store.write_step(needs, g); }", past),
        ("console/a.rs", "fn f() { hub.read_for(account, g); }", past),
        ("harness/a.rs", "use crate::store::{Filter, Tx};", past),
        ("family/a.rs", "fn f() { id.get_timestamp(); }", io),
        (
            "family/a.rs",
            r#"fn f<'a>() { g('"', '\'', "\\", r"\"); std::env::var(a); }"#,
            io,
        ),
        (
            "family/a.rs",
            "#[cfg(test)] mod tests; #[cfg(test)] fn t(a: [u8; 2]) { {} } use std::fs;",
            io,
        ),
    ] {
        let faults = layout.faults(file, &format!("/* one\n two */\n{source}"));
        let place = format!("src/{file}:3: ");
        assert!(
            matches!(&faults[..], [only] if only.starts_with(&place) && only.contains(cause)),
            "{source}: {faults:?}"
        );
    }
    assert!(layout.faults("extras/mod.rs", "").concat().contains("no place"));
}

#[test]
fn what_only_looks_like_a_slip_passes() {
    let layout = Layout::of_this_crate();
    for (file, source) in [
        ("model/a.rs", "// use crate::store::Tx;\n/* std::fs */"),
        (
            "model/a.rs",
            r##"const A: [&str; 2] = ["\" std::fs", r#"" Utc::now() "#];"##,
        ),
        (
            "model/a.rs",
            "#[cfg(test)]\nmod tests { use std::fs; fn f() { Utc::now(); } }",
        ),
        (
            "family/ssn/a.rs",
            "use super::{HUB, legs::*}; use crate::family::{key, ssn::HUB};",
        ),
        ("console/a.rs", "fn f() { form.read(name, g); hub.store.probe(); }"),
        ("family/route.rs", "use super::{ecms, ssn};"),
        ("family/a.rs", "fn f() { let is_file = facts.now() > it.is_file; }"),
        ("store/a.rs", "use crate::{directory::User, store::Tx}; use std::fs;"),
    ] {
        assert_eq!(layout.faults(file, source), [""; 0], "{source}");
    }
}
