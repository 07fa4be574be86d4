//! The `mizzle` program.

mod allocator;
mod cli;
mod job;

fn main() -> std::process::ExitCode {
    // It would make HDF5 lock files, which mizzle never needs and many cluster file systems cannot do.
    // SAFETY: no other thread has started yet.
    unsafe { std::env::remove_var("HDF5_USE_FILE_LOCKING") };
    cli::main()
}
