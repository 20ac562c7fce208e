//! Finds the paths that the source names, without compiling it.

use std::fs;
use std::path::Path;

pub fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|it| it == word)
}

/// Words, `::` and other signs, each with its line. Comments and literals are left out.
pub fn tokens(source: &str) -> Vec<(&str, usize)> {
    let mut rest = source;
    let mut line = 1;
    let mut found = Vec::new();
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
        line += token.matches('\n').count();
        rest = after;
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
pub fn without_tests<'s>(mut rest: &[(&'s str, usize)]) -> Vec<(&'s str, usize)> {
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
/// A call on something named `store` is `store.name`.
pub fn paths(tokens: &[(&str, usize)]) -> Vec<(String, usize)> {
    let text = |at: usize| tokens.get(at).map_or("", |(token, _)| *token);
    let is_word = |token: &str| token.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let mut found = Vec::new();
    let mut path = String::new();
    // For each open brace, the path that leads into it.
    let mut braces = Vec::<String>::new();
    for (at, &(token, line)) in tokens.iter().enumerate() {
        let before = text(at.wrapping_sub(1));
        let after = text(at + 1);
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
                    (".", "(") if text(at.wrapping_sub(2)) == "store" => found.push((format!("store.{path}"), line)),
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
pub fn absolute(file: &str, path: &str) -> String {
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

/// The files in a folder of `src` and below it, but for tests: each one's path from `src`, and its text.
pub fn sources(folder: &str) -> Vec<(String, String)> {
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
