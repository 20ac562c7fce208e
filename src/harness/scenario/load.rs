//! Puts a scenario together from its file and those that it includes, and rehearses it to find its faults.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::anyhow;

use super::examination::Examination;
use super::file::{ScenarioFile, read_file};
use super::place::{Fault, Place};
use super::sources::Sources;
use super::step::{Action, WrittenStep};
use super::values::{Template, Values};
use crate::clock::Clock;
use crate::harness::one_line;
use crate::harness::send::files_with_extension;
use crate::model::fresh_test_id;

/// The most files that make up one scenario. A file counts each time that it is included.
const MOST_FILES: usize = 200;
/// Stands for each saved value in a rehearsal. It has the form of a BIC, so that it fits wherever a name does.
const STAND_IN: &str = "SAVEDVALUE1";

#[derive(Default)]
pub struct Loader {
    pub sources: Sources,
    /// These take the place of the files' `vars` of the same names.
    pub variables: BTreeMap<String, String>,
    /// Whom signed documents are addressed to.
    pub hub_bic: String,
    /// All the hub's SafeSeaNet types, if they are known.
    pub ssn_types: Option<Vec<String>>,
    /// Whether the files are a certification's plan, which has more keys.
    pub is_plan: bool,
}

/// A scenario without faults.
pub struct Scenario {
    pub name: String,
    /// In a plan: what the authority must have for this case to apply.
    pub needs: Vec<(String, Place)>,
    /// In a plan: the files of the cases that must not have failed.
    pub after: Vec<(String, Place)>,
    /// The beginning of its file.
    pub(super) place: Place,
    pub(super) steps: Vec<PlannedStep>,
    variables: BTreeMap<String, Template>,
    from_outside: BTreeMap<String, String>,
}

/// A step, with what the rehearsal showed of it.
pub(super) struct PlannedStep {
    pub written: WrittenStep,
    pub title: String,
    pub kind: StepKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StepKind {
    SendsSsn,
    SendsEcms,
    AwaitsSsn,
    AwaitsEcms,
    /// It has `none = true`.
    AwaitsNoSsn,
    Examines,
}

impl Scenario {
    pub(super) fn values(&self, test_id: Option<String>) -> Values {
        let now = Clock::system().now();
        Values::new(test_id, now, self.variables.clone(), self.from_outside.clone())
    }

    pub fn is_in(&self, file_name: &str) -> bool {
        Path::new(&self.place.file).ends_with(file_name)
    }

    /// With no step, or with nothing sent that could cause the message that must not come, nothing can go wrong.
    pub fn checks_nothing(&self) -> bool {
        self.steps.iter().all(|step| step.kind == StepKind::AwaitsNoSsn)
    }
}

/// What the files of one scenario add up to.
#[derive(Default)]
struct Assembly {
    variables: BTreeMap<String, Template>,
    steps: Vec<WrittenStep>,
    needs: Vec<(String, Place)>,
    after: Vec<(String, Place)>,
    faults: Vec<Fault>,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    included: Vec<PathBuf>,
}

impl Loader {
    /// Loads files, and the `.toml` files of folders in name order. The error has the faults of all of them.
    ///
    /// A folder's file that another includes, and that cannot stand alone, is taken for a mere part of that one.
    pub fn load_all(&self, paths: &[PathBuf]) -> anyhow::Result<Vec<Scenario>> {
        let mut faults = Vec::new();
        let mut loaded = Vec::new();
        let mut parts = BTreeSet::new();
        for path in paths {
            let files = files_with_extension(path, "toml");
            if files.is_empty() {
                faults.push(Fault(format!("{} holds no .toml file", path.display())));
            }
            for file in files {
                let mut assembly = Assembly::default();
                let scenario = self.assemble(&file, &mut assembly);
                if scenario.is_ok() {
                    parts.extend(assembly.included);
                }
                loaded.push((file != *path, identity(&file), scenario));
            }
        }

        let mut scenarios = Vec::new();
        for (is_from_folder, file, scenario) in loaded {
            let stands_alone = scenario.as_ref().is_ok_and(|scenario| !scenario.checks_nothing());
            match scenario {
                _ if is_from_folder && !stands_alone && parts.contains(&file) => {}
                Ok(scenario) => scenarios.push(scenario),
                Err(found) => faults.extend(found),
            }
        }
        if faults.is_empty() {
            return Ok(scenarios);
        }
        // A fault in a file that several include is named once.
        let mut seen = BTreeSet::new();
        faults.retain(|fault| seen.insert(fault.to_string()));
        let lines: Vec<String> = faults.iter().map(one_line).collect();
        Err(anyhow!(lines.join("\nerror: ")))
    }

    fn assemble(&self, path: &Path, assembly: &mut Assembly) -> Result<Scenario, Vec<Fault>> {
        let text = self.sources.scenario(path);
        let text = text.map_err(|error| vec![Fault(format!("{error:#}"))])?;
        let file = read_file(path, &text, &self.sources, &self.hub_bic, self.is_plan)?;
        let name = file.name.clone();
        self.add(path, file, assembly);
        if !assembly.faults.is_empty() {
            return Err(std::mem::take(&mut assembly.faults));
        }
        let mut scenario = Scenario {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            place: Place {
                file: path.display().to_string(),
                line: 1,
            },
            needs: std::mem::take(&mut assembly.needs),
            after: std::mem::take(&mut assembly.after),
            steps: Vec::new(),
            variables: std::mem::take(&mut assembly.variables),
            from_outside: self.variables.clone(),
        };
        self.rehearse(&mut scenario, name, std::mem::take(&mut assembly.steps))?;
        Ok(scenario)
    }

    /// Adds what the file includes, and then the file. So its variables replace theirs.
    fn add(&self, path: &Path, file: ScenarioFile, assembly: &mut Assembly) {
        let first_step = assembly.steps.len();
        assembly.open.push(identity(path));
        for (included, place) in &file.includes {
            match self.read_included(included, place, assembly) {
                Ok(inner) => self.add(included, inner, assembly),
                Err(faults) => assembly.faults.extend(faults),
            }
        }
        assembly.open.pop();
        assembly.variables.extend(file.variables);
        assembly.needs.extend(file.needs);
        assembly.after.extend(file.after);
        assembly.steps.extend(file.steps);
        for step in &mut assembly.steps[first_step..] {
            step.advice = step.advice.take().or(file.advice.clone());
        }
    }

    fn read_included(&self, path: &Path, place: &Place, assembly: &mut Assembly) -> Result<ScenarioFile, Vec<Fault>> {
        let fault = |cause: String| vec![place.fault(cause)];
        if assembly.open.contains(&identity(path)) {
            let name = path.display();
            return Err(fault(format!("`include` makes a cycle: {name} includes this file")));
        }
        if assembly.included.len() == MOST_FILES {
            return Err(fault(format!("the scenario includes more than {MOST_FILES} files")));
        }
        assembly.included.push(identity(path));
        let text = self.sources.scenario(path);
        let text = text.map_err(|error| fault(format!("`include` names a file that is of no use: {error:#}")))?;
        read_file(path, &text, &self.sources, &self.hub_bic, self.is_plan)
    }

    /// Prepares each step as a run would, with a stand-in for what only the hub's answers can give.
    fn rehearse(
        &self,
        scenario: &mut Scenario,
        name: Option<Template>,
        steps: Vec<WrittenStep>,
    ) -> Result<(), Vec<Fault>> {
        let mut values = scenario.values(Some(fresh_test_id()));
        let mut faults = Vec::new();
        match values.optional_text(&name) {
            Ok(Some(name)) => scenario.name = name,
            Ok(None) => {}
            Err(fault) => faults.push(fault),
        }
        for written in steps {
            let planned = match written.applies(&mut values) {
                Ok(true) => self.plan(&written, scenario.steps.last(), &mut values),
                Ok(false) => continue,
                Err(fault) => Err(fault),
            };
            for (name, _) in &written.save {
                values.save(name, STAND_IN.into());
            }
            match planned {
                Ok((title, kind)) => scenario.steps.push(PlannedStep { written, title, kind }),
                Err(fault) => faults.push(fault),
            }
        }
        // A variable that no step uses may be misspelt too.
        faults.extend(scenario.variables.values().filter_map(|text| values.text(text).err()));
        if faults.is_empty() { Ok(()) } else { Err(faults) }
    }

    fn plan(
        &self,
        written: &WrittenStep,
        previous: Option<&PlannedStep>,
        values: &mut Values,
    ) -> Result<(String, StepKind), Fault> {
        let step = written.fill(values)?;
        let kind = match &step.action {
            Action::Send(post) if post.is_ecms() => StepKind::SendsEcms,
            Action::Send(_) => StepKind::SendsSsn,
            Action::Examine(Examination::Delivered { .. })
                if previous.is_none_or(|it| it.kind != StepKind::AwaitsSsn) =>
            {
                return Err(written
                    .place
                    .fault("`delivered` must follow a step that awaits the message"));
            }
            Action::Examine(_) => StepKind::Examines,
            Action::Await(wanted) => {
                let checked = wanted.check_type(self.ssn_types.as_deref());
                checked.map_err(|cause| written.place.fault(cause))?;
                match wanted.ssn_type() {
                    None => StepKind::AwaitsEcms,
                    Some(_) if wanted.must_not_come => StepKind::AwaitsNoSsn,
                    Some(_) => StepKind::AwaitsSsn,
                }
            }
        };
        Ok((step.title.replace(STAND_IN, "…"), kind))
    }
}

/// The same for every way to spell a file's path.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
