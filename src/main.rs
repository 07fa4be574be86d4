//! The `mizzle` program.

#[global_allocator]
static MEMORY: mizzle::internal::HugePages = mizzle::internal::HugePages;

fn main() -> std::process::ExitCode {
    mizzle::internal::main()
}
