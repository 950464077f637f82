//! The `nearcut` program, which is in the library so that the Python package can run it too.

fn main() -> std::process::ExitCode {
    nearcut::cli::main(std::env::args_os()).into()
}
