fn main() -> std::process::ExitCode {
    fairway::main()
}
