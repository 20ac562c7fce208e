//! `fairway completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Exit};

#[derive(clap::Args)]
pub struct Args {
    /// The shell that will load the script
    shell: Shell,
}

pub fn run(args: &Args) -> anyhow::Result<Exit> {
    // The script is buffered, because the generator panics if it writes to a pipe that the reader has closed.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "fairway", &mut script);
    say!("{}", String::from_utf8(script)?.trim_end());
    Ok(Exit::Fine)
}
