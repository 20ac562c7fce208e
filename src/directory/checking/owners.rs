//! Who has which id and which credential, while a file is checked.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::findings::{FilePlace, Findings};
use crate::directory::maritime::authority::fold;
use crate::model::Credential;

pub struct NameOwners<'f> {
    ids: HashMap<String, FilePlace<'f>>,
    /// `None` is the application, which has no place in the file.
    credentials: HashMap<Credential, Option<FilePlace<'f>>>,
}

impl<'f> NameOwners<'f> {
    pub fn new(of_application: &[Credential]) -> Self {
        Self {
            ids: HashMap::new(),
            credentials: of_application.iter().map(|held| (held.clone(), None)).collect(),
        }
    }

    /// Authorities and users share their ids, since a log line names either by its id alone.
    pub fn id(&mut self, at: FilePlace<'f>, id: &str, findings: &mut Findings<'f>) {
        match self.ids.entry(fold(id).into_owned()) {
            Entry::Occupied(first) if !first.key().is_empty() => {
                findings.fault(
                    at,
                    format!(
                        "the id is used twice (ignoring case): {} has it too",
                        first.get().owner()
                    ),
                );
            }
            entry => {
                entry.or_insert(at);
            }
        }
    }

    pub fn credentials(&mut self, at: FilePlace<'f>, texts: &[String], findings: &mut Findings<'f>) -> Vec<Credential> {
        let mut held = Vec::new();
        for (place, credential) in findings.credentials(at, texts) {
            match self.credentials.get(&credential) {
                Some(first) => {
                    let first = first.map_or("the application, in [ecms],".into(), |first| first.owner());
                    findings.fault(
                        place,
                        format!("the credential {credential} is held twice: {first} has it too"),
                    );
                }
                None => {
                    self.credentials.insert(credential.clone(), Some(place));
                }
            }
            held.push(credential);
        }
        held
    }
}
