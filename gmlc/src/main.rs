//! The `gmlc` command.

fn main() -> std::process::ExitCode {
    gmlc::main()
}
