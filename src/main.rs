//! The `mizzle` program.

use mizzle::internal::Allocator;

#[global_allocator]
static MEMORY: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    mizzle::internal::main()
}
