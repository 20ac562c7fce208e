//! Reads a directory file that a command was given, and reports its faults and warnings.

use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use super::Common;
use crate::config::{Config, read_text};
use crate::directory::maritime::import::CodePage;
use crate::directory::{Directory, Fault, Parsed};
use crate::engine::{Reader, load_context};
use crate::model::{StoreError, StoreResult, is_unicode};
use crate::store::Store;

/// Returns `None` if the file has faults, after printing them.
pub fn parse(file: &Path, config: &Config, common: &Common) -> anyhow::Result<Option<Parsed>> {
    let text = read_text(file)?;
    warn_of_code_page(file, &text);
    let context = load_context(config)?;
    match Directory::parse(&text, &context) {
        Ok(parsed) => {
            for warning in &parsed.warnings {
                eprintln!("warning: {}: {warning}", file.display());
            }
            Ok(Some(parsed))
        }
        Err(faults) if common.json => {
            say!("{}", json!({ "valid": false, "faults": faults, "warnings": [] }));
            Ok(None)
        }
        Err(faults) => {
            for fault in &faults {
                say!("{}: {fault}", file.display());
            }
            Ok(None)
        }
    }
}

/// A file that is not Unicode is read as Windows-1252, which spoils the names in a file from further east.
fn warn_of_code_page(file: &Path, text: &str) {
    // A pipe cannot be read a second time.
    if text.is_ascii() || !file.is_file() {
        return;
    }
    let bytes = std::fs::read(file).unwrap_or_default();
    if is_unicode(&bytes) {
        return;
    }
    let likeliest = CodePage::likeliest(&bytes);
    if likeliest != CodePage::western() {
        let name = file.display();
        eprintln!("warning: {name}: it was read as windows-1252, but looks like {likeliest}; save it as UTF-8");
    }
}

/// Adds and reports the warnings that only the store can give: what the file would do to messages and deliveries.
pub async fn warn_of_consequences(file: &Path, parsed: &mut Parsed, store: &Store) -> StoreResult<()> {
    // If the stored revision no longer loads, that must not stop the file that repairs it.
    let current = store.current_directory().await.unwrap_or_default();
    let added = current.names_added_by(&parsed.directory);
    // The read runs on another thread, so the new directory is lent to it and taken back afterwards.
    let new = Arc::new(std::mem::take(&mut parsed.directory));
    let reader = Reader::of_operator(store, Arc::new(current));
    let causes = reader.warnings_of(Arc::clone(&new), added).await?;
    parsed.directory = Arc::into_inner(new).ok_or_else(|| StoreError::internal("the directory is still in use"))?;
    for cause in causes {
        eprintln!("warning: {}: {cause}", file.display());
        parsed.warnings.push(Fault { line: None, cause });
    }
    Ok(())
}
