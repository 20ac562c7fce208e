//! Running the binary, as a command or as a server.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use super::{TIMEOUT, eventually, eventually_within};

pub const LISTENING: &str = "listening on ";

/// The binary that cargo built, unless `FAIRWAY_BINARY` names another, such as an installed one.
fn binary() -> PathBuf {
    let named = std::env::var_os("FAIRWAY_BINARY");
    std::path::absolute(named.unwrap_or_else(|| env!("CARGO_BIN_EXE_fairway").into())).unwrap()
}

/// The binary under test, to be run in `folder`.
pub fn fairway(folder: &Path) -> Command {
    undisturbed(Command::new(binary()), folder)
}

/// A script that ends at the first command that fails, and finds the binary under test as `fairway`.
pub fn shell(folder: &Path, script: &str) -> Command {
    let path = format!(
        "{}:{}",
        binary().parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut command = undisturbed(Command::new("sh"), folder);
    command.args(["-ec", script]).env("PATH", path);
    command
}

/// Sets the command's folder, and removes the environment variables that would change what the binary does.
fn undisturbed(mut command: Command, folder: &Path) -> Command {
    command.current_dir(folder).stdin(Stdio::null());
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy().to_uppercase();
        if text.starts_with("FAIRWAY_") || text.ends_with("_PROXY") || text == "RUST_LOG" {
            command.env_remove(name);
        }
    }
    command
}

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.text());
        self
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }
}

/// Runs a command to its end. One that does not end fails the test and is killed.
#[track_caller]
pub fn run(command: &mut Command) -> Output {
    run_within(TIMEOUT, command)
}

/// For a command that does so much that a busy machine may need longer than usual.
#[track_caller]
pub fn run_within(limit: Duration, command: &mut Command) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let mut process = Process::spawn(command, &folder.path().join("command"));
    let code = process.wait_within(limit).code();
    Output {
        code,
        stdout: read(&process.stdout),
        stderr: read(&process.stderr),
    }
}

fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned()
}

/// A child process whose output goes to files. It is killed on drop.
pub struct Process {
    child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    pub fn spawn(command: &mut Command, stem: &Path) -> Self {
        let stdout = stem.with_extension("out");
        let stderr = stem.with_extension("log");
        command.stdout(File::create(&stdout).unwrap());
        command.stderr(File::options().create(true).append(true).open(&stderr).unwrap());
        let child = command
            .spawn()
            .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        Self { child, stdout, stderr }
    }

    #[track_caller]
    fn wait(&mut self) -> ExitStatus {
        self.wait_within(TIMEOUT)
    }

    #[track_caller]
    fn wait_within(&mut self, limit: Duration) -> ExitStatus {
        eventually_within(limit, "the process to end", || self.child.try_wait().unwrap())
    }

    /// The rest of the first whole line of standard output that has `lead`.
    #[track_caller]
    pub fn says(&mut self, lead: &str) -> String {
        eventually(&format!("a line with {lead:?}"), || {
            let ended = self.child.try_wait().unwrap();
            assert!(ended.is_none(), "it ended with {ended:?}: {}", read(&self.stderr));
            Some(read(&self.stdout).split_once(lead)?.1.split_once('\n')?.0.to_owned())
        })
    }

    pub fn terminate(&mut self) -> Option<i32> {
        run(Command::new("sh").args(["-c", &format!("kill -TERM {}", self.child.id())])).exits(0);
        self.wait().code()
    }

    fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A process that has said where it listens. It is killed on drop.
pub struct Server {
    process: Process,
    pub url: String,
}

impl Server {
    /// Standard output goes to `stem.out`, and standard error is appended to `stem.log`.
    #[track_caller]
    pub fn start(command: &mut Command, stem: &Path) -> Self {
        let mut process = Process::spawn(command, stem);
        let url = process.says(LISTENING);
        assert!(
            read(&process.stdout).starts_with(LISTENING),
            "{command:?} printed something else first"
        );
        Self { url, process }
    }

    pub fn log(&self) -> String {
        read(&self.process.stderr)
    }

    pub fn pid(&self) -> u32 {
        self.process.child.id()
    }

    /// Waits until the server ends by itself, and returns its exit code.
    pub fn wait(&mut self) -> Option<i32> {
        self.process.wait().code()
    }

    /// Sends SIGKILL, and waits until the server has ended.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// Sends SIGTERM, and returns the exit code.
    pub fn terminate(&mut self) -> Option<i32> {
        self.process.terminate()
    }
}
