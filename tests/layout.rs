//! Holds the source to the layout in `docs/architecture.md`: imports point up, and the rules see no I/O and no clock.
//!
//! It reads paths as they are written, so it catches a slip, not a disguise. Unit tests are exempt.

use std::fs;
use std::path::Path;

/// Each imports only those before it.
const MODULES: &str = "model config directory xml family store engine delivery http console harness cli";
const WITHOUT_IO: &str = "model directory xml family";

/// The dependencies that those may use. Add one only if it does no I/O. `Uuid::now_v7` is allowed, since the time in
/// an id only sorts it; reading that time back is not.
const CRATES_WITHOUT_IO: &str = "arc_swap aws_lc_rs base64 bytes bytesize chrono encoding_rs hex humantime \
    memchr percent_encoding quick_xml regex rustls_pki_types self_cell serde serde_json strsim thiserror toml \
    url utoipa uuid webpki x509_parser xsd_schema";

/// What does I/O or tells the time, as a part of a path. A `*` stands for the rest of a name.
const IO: &str = "std::fs std::net std::env std::process std::thread std::os stdin stdout stderr Instant SystemTime \
    ::now crate::model::Clock Clock::system crate::config::read_* Config::load from_pem_file pem_file_iter \
    print! println! eprint! eprintln! dbg! .elapsed .get_timestamp .exists .try_exists .is_dir .is_file .read_dir \
    .read_link .metadata .canonicalize .socket_addrs .to_socket_addrs";

/// The system's clock is defined beside the type of a time. The modules without I/O may not ask it.
const THE_CLOCK: (&str, &str) = ("model/time.rs", "Utc::now");

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

/// Words, `::` and other signs, each with its line. Comments and literals are left out.
fn tokens(source: &str) -> Vec<(&str, usize)> {
    let (mut rest, mut line, mut found) = (source, 1, Vec::new());
    while let Some(first) = rest.chars().next() {
        let word = rest
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(rest.len());
        let skipped = comment_or_literal(rest, word);
        let length = skipped.unwrap_or(if rest.starts_with("::") {
            2
        } else {
            word.max(first.len_utf8())
        });
        let (token, after) = rest.split_at(length);
        if skipped.is_none() && !first.is_whitespace() {
            found.push((token, line));
        }
        (rest, line) = (after, line + token.matches('\n').count());
    }
    found
}

/// Its length, if the text begins with one. `word` is the length of the word that the text begins with.
fn comment_or_literal(text: &str, word: usize) -> Option<usize> {
    let through = |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let hashes = text[word..].bytes().take_while(|byte| *byte == b'#').count();
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(through(2, "\n")),
        [b'/', b'*', ..] => Some(through(2, "*/")),
        [b'\'', b'\\', ..] => Some(through(3, "'")),
        // Otherwise it is a lifetime.
        [b'\'', ..] => text
            .char_indices()
            .nth(2)
            .filter(|(_, c)| *c == '\'')
            .map(|(at, _)| at + 1),
        [b'"', inside @ ..] => {
            let mut escaped = false;
            let ends = |byte: &u8| {
                let ends = *byte == b'"' && !escaped;
                escaped = *byte == b'\\' && !escaped;
                ends
            };
            inside.iter().position(ends).map(|at| at + 2)
        }
        _ if has("r br", &text[..word]) && text[word + hashes..].starts_with('"') => {
            Some(through(word + hashes + 1, &format!("\"{}", "#".repeat(hashes))))
        }
        _ => None,
    }
}

/// Without the items that are marked `#[cfg(test)]`.
fn without_tests<'s>(mut rest: &[(&'s str, usize)]) -> Vec<(&'s str, usize)> {
    const MARK: [&str; 7] = ["#", "[", "cfg", "(", "test", ")", "]"];
    let mut kept = Vec::new();
    while let [first, after @ ..] = rest {
        if rest.iter().map(|(token, _)| *token).take(MARK.len()).eq(MARK) {
            let mut depth = 0;
            let ends = |(token, _): &(&str, usize)| {
                depth += i32::from(has("{ [ (", token)) - i32::from(has("} ] )", token));
                depth == 0 && has("; }", token)
            };
            rest = &rest[rest.iter().position(ends).map_or(rest.len(), |at| at + 1)..];
        } else {
            kept.push(*first);
            rest = after;
        }
    }
    kept
}

/// Every path with its line, and those of `use a::{b, c}` in full. A method call is `.name` and a macro `name!`.
fn paths(tokens: &[(&str, usize)]) -> Vec<(String, usize)> {
    let text = |at: usize| tokens.get(at).map_or("", |(token, _)| *token);
    let is_word = |token: &str| token.starts_with(|c: char| c.is_alphabetic() || c == '_');
    // For each open brace, the path that leads into it.
    let (mut found, mut braces, mut path) = (Vec::new(), Vec::<String>::new(), String::new());
    for (at, &(token, line)) in tokens.iter().enumerate() {
        let (before, after) = (text(at.wrapping_sub(1)), text(at + 1));
        match token {
            "{" => braces.push(std::mem::take(&mut path)),
            "}" => drop(braces.pop()),
            "::" if !path.is_empty() => path += "::",
            _ if is_word(token) || (token == "*" && !path.is_empty()) => {
                if path.is_empty() && has("{ ,", before) {
                    path = braces.last().cloned().unwrap_or_default();
                }
                path += token;
                match (before, after) {
                    (_, "::") => continue,
                    (".", "(") => found.push((format!(".{path}"), line)),
                    (_, "!") if text(at + 2) != "=" => found.push((format!("{path}!"), line)),
                    _ if path.contains("::") => found.push((path.clone(), line)),
                    _ => {}
                }
                path.clear();
            }
            _ => path.clear(),
        }
    }
    found
}

/// With `super` and `self` resolved, for a file below `src`.
fn absolute(file: &str, path: &str) -> String {
    let module = file.trim_end_matches(".rs").trim_end_matches("/mod");
    let mut parts: Vec<_> = ["crate"].into_iter().chain(module.split('/')).collect();
    if !path.starts_with("super::") && !path.starts_with("self::") {
        parts.clear();
    }
    for part in path.split("::") {
        match part {
            "super" => drop(parts.pop()),
            "self" => {}
            _ => parts.push(part),
        }
    }
    parts.join("::")
}

struct Layout {
    families: Vec<String>,
    dependencies: Vec<String>,
}

impl Layout {
    fn of_this_crate() -> Self {
        let manifest: toml::Table = include_str!("../Cargo.toml").parse().unwrap();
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
                () if has(WITHOUT_IO, module) && self.does_io(&path) && (file, &*path) != THE_CLOCK => {
                    "may do I/O or read the clock"
                }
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

fn points_down(module: &str, path: &str) -> bool {
    let named = path.strip_prefix("crate::").and_then(|rest| rest.split("::").next());
    named.is_some_and(|named| {
        named != module && !MODULES.split(' ').take_while(|it| *it != module).any(|it| it == named)
    })
}

/// The files in a folder of `src` and below it, but for tests: each one's path from `src`, and its text.
fn sources(folder: &str) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("src")
        .join(folder)
        .read_dir()
        .unwrap()
    {
        let path = entry.unwrap().path();
        let name = format!("{folder}{}", path.file_name().unwrap().display());
        if path.ends_with("tests") {
            continue;
        }
        if path.is_dir() {
            found.extend(sources(&format!("{name}/")));
        } else if name.ends_with(".rs") && !name.ends_with("tests.rs") {
            found.push((name, fs::read_to_string(path).unwrap()));
        }
    }
    found
}

#[test]
fn the_source_keeps_to_the_layout() {
    let (layout, mut sources) = (Layout::of_this_crate(), sources(""));
    sources.retain(|(file, _)| !has("lib.rs main.rs fuzz.rs", file));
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
    let (down, family, io) = ("points down", "another family", "I/O");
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
        ("family/a.rs", "use crate::model::{Clock, Time};", io),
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
        ("family/route.rs", "use super::{ecms, ssn};"),
        ("family/a.rs", "fn f() { let is_file = facts.now() > it.is_file; }"),
        ("store/a.rs", "use crate::{directory::User, store::Tx}; use std::fs;"),
    ] {
        assert_eq!(layout.faults(file, source), [""; 0], "{source}");
    }
}
