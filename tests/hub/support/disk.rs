//! A small disk that a test can fill.

use std::process::Command;

use super::run;

pub struct Disk(pub tempfile::TempDir);

impl Disk {
    /// Mounts a tmpfs of this size, and fails the test if this user may not.
    ///
    /// Mark such a test `#[ignore = "needs the right to mount a tmpfs"]`: `.ci/run` finds it by these words.
    #[track_caller]
    pub fn mount(size: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let options = format!("size={size}");
        let mounted = run(Command::new("mount")
            .args(["-t", "tmpfs", "-o", &options, "tmpfs"])
            .arg(folder.path()));
        assert_eq!(
            mounted.code,
            Some(0),
            "this test needs the right to mount a tmpfs: {}",
            mounted.text()
        );
        Self(folder)
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        run(Command::new("umount").arg(self.0.path()));
    }
}
