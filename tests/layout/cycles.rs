//! No files may import each other in a circle, since none of them could then be understood first.
//!
//! A file may use what the modules around it offer, such as `super::Hub`. That is no edge of the graph.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::source::{absolute, paths, sources, tokens, without_tests};

/// For each module, those that it imports from.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn imports_of(sources: &[(String, String)]) -> Imports {
    let modules: BTreeSet<String> = sources.iter().map(|(file, _)| absolute(file, "self::self")).collect();
    let mut imports = Imports::new();
    for (file, source) in sources {
        let module = absolute(file, "self::self");
        let mut imported = BTreeSet::new();
        for (written, _) in paths(&without_tests(&tokens(source))) {
            let of_a_child = format!("{module}::{written}");
            let target = module_of(&absolute(file, &written), &modules).or_else(|| module_of(&of_a_child, &modules));
            imported.extend(target.filter(|target| !is_within(&module, target)));
        }
        imports.insert(module, imported);
    }
    imports
}

/// The innermost module that the path leads through.
fn module_of(path: &str, modules: &BTreeSet<String>) -> Option<String> {
    modules.iter().rfind(|module| is_within(path, module)).cloned()
}

fn is_within(path: &str, module: &str) -> bool {
    path.strip_prefix(module)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

/// The shortest way from a module back to itself.
fn cycle_through(start: &str, imports: &Imports) -> Option<String> {
    let mut seen = BTreeSet::new();
    let mut ways = VecDeque::from([(start, start.to_owned())]);
    while let Some((module, way)) = ways.pop_front() {
        for next in &imports[module] {
            let longer = format!("{way} -> {next}");
            if next == start {
                return Some(longer);
            }
            let is_new = seen.insert(next);
            if is_new {
                ways.push_back((next, longer));
            }
        }
    }
    None
}

fn cycles_in(sources: &[(String, String)]) -> Vec<String> {
    let imports = imports_of(sources);
    imports
        .keys()
        .filter_map(|module| cycle_through(module, &imports))
        .collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let cycles = cycles_in(&sources(""));
    assert!(cycles.is_empty(), "\n{}", cycles.join("\n"));
}

#[test]
fn a_circle_is_found_also_through_a_folder() {
    let mut sources = [
        ("console/mod.rs", "use layout::page;"),
        ("console/layout.rs", "use super::{State, manage::pages};"),
        ("console/manage/mod.rs", "fn pages() { users::show(); }"),
        ("console/manage/users.rs", "use crate::console::layout::page;"),
    ]
    .map(|(file, source)| (file.to_owned(), source.to_owned()));
    let expected =
        "crate::console::layout -> crate::console::manage -> crate::console::manage::users -> crate::console::layout";
    assert_eq!(cycles_in(&sources).first().map(String::as_str), Some(expected));

    sources[3].1 = "use super::pages; use crate::console::State;".to_owned();
    assert_eq!(cycles_in(&sources), [""; 0]);
}
