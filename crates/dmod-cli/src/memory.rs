//! The system's allocator, with two changes. Running out of memory is an error like any other, where Rust would
//! abort. And large blocks get huge pages, for a long log otherwise spends a tenth of its time in page faults.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::status::Status;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

const LARGE: usize = 8 << 20;

/// Python loads this allocator with the rest, and the process is then not ours to end.
static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);

pub fn exit_when_exhausted() {
    OWNS_PROCESS.store(true, Ordering::Relaxed);
}

#[inline]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        give_up();
    } else if size >= LARGE {
        ask_for_huge_pages(block, size);
    }
    block
}

#[cold]
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(block: *mut u8, size: usize) {
    // SAFETY: the pages are mapped, since the block lies in them, and this advice leaves their contents alone.
    // It covers all of the first page so as not to split the mapping, which could then no longer grow in place.
    unsafe {
        let offset = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        libc::madvise(block.wrapping_sub(offset).cast(), size + offset, libc::MADV_HUGEPAGE);
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: *mut u8, _: usize) {}

/// This allocates nothing.
#[cold]
fn give_up() {
    if OWNS_PROCESS.load(Ordering::Relaxed) {
        let _ = std::io::stderr().write_all(b"error: the system has no more memory to give\n");
        std::process::exit(Status::Error as i32)
    }
}

// SAFETY: each method hands its arguments to `System`, whose preconditions are its own, and returns that result or ends the
// process without unwinding.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
