//! The `mizzle` program.

fn main() -> std::process::ExitCode {
    mizzle::internal::main()
}
