//! A small disk that a test can fill.

use std::process::Command;

use super::run;

pub struct Disk(pub tempfile::TempDir);

impl Disk {
    /// None, with a line that says so, if this user may not mount one.
    pub fn mount(size: &str) -> Option<Self> {
        let folder = tempfile::tempdir().unwrap();
        let options = format!("size={size}");
        let mounted = run(Command::new("mount")
            .args(["-t", "tmpfs", "-o", &options, "tmpfs"])
            .arg(folder.path()));
        if mounted.code != Some(0) {
            eprintln!("skipped, since this user cannot mount: {}", mounted.text());
            return None;
        }
        Some(Self(folder))
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        run(Command::new("umount").arg(self.0.path()));
    }
}
