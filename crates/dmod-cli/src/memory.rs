//! Makes running out of memory an error like any other, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

use crate::Status;

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { give_up() } else { block }
}

/// This allocates nothing.
#[cold]
fn give_up() -> ! {
    let _ = std::io::stderr().write_all(b"error: the system has no more memory to give\n");
    std::process::exit(Status::Error as i32)
}

// SAFETY: each method hands its arguments to `System` and returns its result, or ends the process without unwinding.
unsafe impl GlobalAlloc for Reporting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
