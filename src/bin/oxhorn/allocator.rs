//! The memory allocator.

// Oxigraph frees RocksDB's error messages with Rust's allocator, which must therefore be C's.
#[cfg(not(feature = "rocksdb"))]
mod by_size {
    use mimalloc::MiMalloc;
    use std::alloc::{GlobalAlloc, Layout, System};

    /// From this size on, a block is the system's.
    const LARGE: usize = 1 << 20;

    /// mimalloc is the faster for small blocks. But it copies a vector that grows and keeps the old block for a while,
    /// where the system remaps the pages. For a question with large tables that is a third of its memory.
    struct BySize;

    #[global_allocator]
    static ALLOCATOR: BySize = BySize;

    /// Asks for huge pages where a block is much larger than one. They spare it most page faults and misses in the TLB.
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "the advice is given through C")]
    fn advised(block: *mut u8, size: usize) -> *mut u8 {
        const PAGE: usize = 4 << 10;
        if size >= 8 * LARGE && !block.is_null() {
            let offset = block.addr() % PAGE;
            // SAFETY: this advice changes no memory's content or validity, and the call checks its range.
            unsafe { libc::madvise(block.wrapping_sub(offset).cast(), offset + size, libc::MADV_HUGEPAGE) };
        }
        block
    }

    #[cfg(not(target_os = "linux"))]
    fn advised(block: *mut u8, _: usize) -> *mut u8 {
        block
    }

    #[expect(unsafe_code, reason = "an allocator cannot be written without")]
    // SAFETY: each call is passed on unchanged. A block's size is the same in every call about it, so it always goes
    // back to the allocator that it came from. One that crosses the border is copied to a new block of the other.
    unsafe impl GlobalAlloc for BySize {
        #[inline]
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            unsafe {
                if layout.size() < LARGE {
                    MiMalloc.alloc(layout)
                } else {
                    advised(System.alloc(layout), layout.size())
                }
            }
        }

        #[inline]
        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            unsafe {
                if layout.size() < LARGE {
                    MiMalloc.alloc_zeroed(layout)
                } else {
                    advised(System.alloc_zeroed(layout), layout.size())
                }
            }
        }

        #[inline]
        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            unsafe {
                if layout.size() < LARGE { MiMalloc.dealloc(block, layout) } else { System.dealloc(block, layout) }
            }
        }

        #[inline]
        unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            match (layout.size() < LARGE, size < LARGE) {
                (true, true) => unsafe { MiMalloc.realloc(block, layout, size) },
                (false, false) => unsafe { advised(System.realloc(block, layout, size), size) },
                _ => unsafe {
                    let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !moved.is_null() {
                        moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                        self.dealloc(block, layout);
                    }
                    moved
                },
            }
        }
    }
}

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
