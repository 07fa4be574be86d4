//! The `mizzle` program.

use mizzle::internal::Allocator;

#[global_allocator]
static MEMORY: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    Allocator::start();
    mizzle::internal::main()
}
