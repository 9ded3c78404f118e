//! The `dmod` command.

fn main() -> std::process::ExitCode {
    dmod_cli::main(std::env::args_os()).into()
}
