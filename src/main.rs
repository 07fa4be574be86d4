//! The `mizzle` program.

/// It keeps arrays on huge pages, and uses freed ones again. A small page costs ten times as much when it is new.
#[global_allocator]
static MEMORY: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    mizzle::internal::main()
}
