//! The memory allocator.

// Oxigraph frees RocksDB's error messages with Rust's allocator, which must therefore be C's.
#[cfg(not(feature = "rocksdb"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Makes freed memory go back to the system after 10 ms, and not after a second. This is for commands that keep running.
///
/// Without it, a server that replaces a large literal again and again holds 1.45 times what it did at first, and with it 1.2.
#[expect(unsafe_code, reason = "mimalloc takes its options only through C")]
pub fn give_back_soon() {
    use libmimalloc_sys::{mi_option_set, mi_option_use_numa_nodes};
    // The crate has no name for `mi_option_purge_delay`, which stands just before this one in `mimalloc.h`.
    let purge_delay = mi_option_use_numa_nodes - 1;
    // SAFETY: the call takes two integers and checks the first. It must not race with another use of the option, and
    // the only other thread at this point waits for this one to end.
    unsafe { mi_option_set(purge_delay, 10) }
}
