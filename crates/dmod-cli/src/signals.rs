//! Ctrl-C as Unix expects a command to take it.

#[cfg(unix)]
pub use unix::*;

#[cfg(not(unix))]
pub use elsewhere::*;

/// What a shell reports for a command that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

#[cfg(unix)]
mod unix {
    use std::time::Duration;

    /// Whether the parent wants Ctrl-C ignored, as a shell does for a job in the background.
    pub fn are_interrupts_ignored() -> bool {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
        unsafe {
            let mut present: libc::sigaction = std::mem::zeroed();
            libc::sigaction(libc::SIGINT, std::ptr::null(), &mut present) == 0
                && present.sa_sigaction == libc::SIG_IGN
        }
    }

    pub fn ignore_interrupts() {
        // SAFETY: this installs no code.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_IGN) };
    }

    /// Ends the process by the signal. After a plain exit, a shell would go on with its loop.
    pub fn end_by_interrupt() -> ! {
        // SAFETY: this installs no code.
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
        std::process::exit(super::INTERRUPTED)
    }

    /// Whether standard input has something to read, or has ended, within this time.
    pub fn has_input_within(time: Duration) -> bool {
        let mut input = libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 };
        // SAFETY: the pointer is to one `pollfd`, as the count says.
        unsafe { libc::poll(&mut input, 1, time.as_millis() as libc::c_int) > 0 }
    }
}

#[cfg(not(unix))]
mod elsewhere {
    pub fn are_interrupts_ignored() -> bool {
        false
    }

    pub fn ignore_interrupts() {}

    pub fn end_by_interrupt() -> ! {
        std::process::exit(super::INTERRUPTED)
    }

    pub fn has_input_within(_: std::time::Duration) -> bool {
        true
    }
}
