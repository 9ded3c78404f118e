//! Rust aborts when an allocation fails, and Linux kills a process that has taken everything. So work is stopped well
//! before either: once it has taken more than is left, since the next doubling of a log could take as much again.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::failure::{Failure, Result};

#[derive(Clone, Copy, Default)]
struct Usage {
    resident: u64,
    mapped: u64,
}

pub struct Gauge {
    system: System,
    at_first: Usage,
}

impl Gauge {
    pub fn new() -> Gauge {
        let mut system = System::new();
        Gauge { at_first: usage(&mut system).unwrap_or_default(), system }
    }

    pub fn check(&mut self) -> Result<()> {
        let Some(now) = usage(&mut self.system) else { return Ok(()) };
        self.system.refresh_memory();
        let in_container =
            self.system.cgroup_limits().map(|group| group.total_memory.saturating_sub(group.rss));
        let free = self.system.available_memory().min(in_container.unwrap_or(u64::MAX));
        let taken = now.resident.saturating_sub(self.at_first.resident);
        let mapped = now.mapped.saturating_sub(self.at_first.mapped);
        if taken > free + self.system.free_swap() || mapped > address_space().saturating_sub(now.mapped) {
            return Err(Failure::Own(format!(
                "stopped before the memory runs out, having taken {} MiB; a run keeps its history, so bound it with --until or --max-events",
                taken >> 20
            )));
        }
        Ok(())
    }
}

fn usage(system: &mut System) -> Option<Usage> {
    let pid = sysinfo::get_current_pid().ok()?;
    let wanted = ProcessRefreshKind::nothing().with_memory().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, wanted);
    system.process(pid).map(|process| Usage { resident: process.memory(), mapped: process.virtual_memory() })
}

/// What `ulimit -v` allows.
#[cfg(target_os = "linux")]
fn address_space() -> u64 {
    rustix::process::getrlimit(rustix::process::Resource::As).current.unwrap_or(u64::MAX)
}

#[cfg(not(target_os = "linux"))]
fn address_space() -> u64 {
    u64::MAX
}
