//! The `gmlc` command.

/// Long-lived calls between short-lived buffers fragment the system allocator's heap.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    gmlc::main()
}
