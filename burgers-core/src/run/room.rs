//! Whether there is memory for a large buffer. Asking first turns an abort into a refusal that names the limit.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::message::{Refusal, rounded};

/// Less is not worth asking about.
const NOTABLE: f64 = 1e7;

/// For all the small buffers that nobody counts.
const MARGIN: f64 = 4e7;

/// The bytes that the work under way has been promised. The limits are the whole process's, so this is too.
static PROMISED: AtomicU64 = AtomicU64::new(0);

/// Keeps other work from counting on the same memory, until it is dropped.
#[must_use]
pub struct Reservation(u64);

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.0 > 0 {
            PROMISED.fetch_sub(self.0, Ordering::Relaxed);
        }
    }
}

/// Refuses `what` if the process cannot have this many bytes more.
pub fn check(bytes: f64, what: &str, cure: &str) -> Result<(), Refusal> {
    check_beside(bytes, 0.0, what, cure)
}

/// As [`check`], for memory that is taken over time, and perhaps on several threads at once.
pub fn reserve(bytes: f64, what: &str, cure: &str) -> Result<Reservation, Refusal> {
    if bytes < NOTABLE {
        return Ok(Reservation(0));
    }
    let reservation = Reservation(bytes.min(1e15) as u64);
    let others = PROMISED.fetch_add(reservation.0, Ordering::Relaxed);
    check_beside(bytes, others as f64, what, cure).map(|()| reservation)
}

fn check_beside(bytes: f64, others: f64, what: &str, cure: &str) -> Result<(), Refusal> {
    if bytes < NOTABLE {
        return Ok(());
    }
    let needed = bytes + others + MARGIN;
    let limit = match tightest_limit(Path::new("/")) {
        Some(limit) if needed > limit.left() => {
            format!("{} is {}, of which {} are left", limit.name, size(limit.bytes), size(limit.left() - MARGIN))
        }
        // Only where the limits cannot be read: while it lasts, the trial takes the memory from other threads.
        None if Vec::<u8>::new().try_reserve_exact(needed as usize).is_err() => "the system refuses that much".into(),
        _ => return Ok(()),
    };
    let beside =
        if others > 0.0 { format!(" beside {} for other work under way", size(others)) } else { String::new() };
    let cure = if others > 0.0 { format!("{cure}; fewer `--threads` may also do") } else { cure.to_owned() };
    Err(Refusal::new(format!("{what} needs about {} of memory{beside}, but {limit}", size(bytes)), cure))
}

/// `830 MB` or `1.2 GB`.
pub fn size(bytes: f64) -> String {
    match bytes.max(0.0) {
        bytes if bytes < 9.95e8 => format!("{} MB", rounded(bytes / 1e6, 2).round()),
        bytes => format!("{} GB", rounded(bytes / 1e9, 3)),
    }
}

struct Limit {
    name: &'static str,
    bytes: f64,
    used: f64,
}

impl Limit {
    fn left(&self) -> f64 {
        self.bytes - self.used
    }
}

/// As Linux reports them under `root`. Only this process's use is counted, so that other programs refuse no run.
fn tightest_limit(root: &Path) -> Option<Limit> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let [status, limits, machine, groups] =
        ["proc/self/status", "proc/self/limits", "proc/meminfo", "proc/self/cgroup"].map(|path| read(Path::new(path)));
    let number = |text: &str, key: &str| -> Option<f64> {
        text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
    };
    let used = |key: &str| number(&status, key).unwrap_or(0.0) * 1024.0;
    let group = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let of_group = |group: &Path| number(&read(&Path::new("sys/fs/cgroup").join(group).join("memory.max")), "");
    let installed = (number(&machine, "MemTotal:")? + number(&machine, "SwapTotal:").unwrap_or(0.0)) * 1024.0;
    let all = [
        ("this process's limit on address space (`ulimit -v`)", number(&limits, "Max address space"), "VmSize:"),
        ("this process's limit on data (`ulimit -d`)", number(&limits, "Max data size"), "VmData:"),
        (
            "the limit of this container or job",
            Path::new(group).ancestors().filter_map(of_group).reduce(f64::min),
            "VmRSS:",
        ),
        ("this machine's memory", Some(installed), "VmRSS:"),
    ];
    let known = all.into_iter().filter_map(|(name, bytes, key)| Some(Limit { name, bytes: bytes?, used: used(key) }));
    known.min_by(|a, b| a.left().total_cmp(&b.left()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_that_leaves_least_is_named() {
        let root = std::env::temp_dir().join(format!("burgers-limits-{}", std::process::id()));
        let write = |path: &str, text: &str| {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text).unwrap();
        };
        write("proc/meminfo", "MemTotal: 8000000 kB\nSwapTotal: 0 kB\n");
        write("proc/self/status", "VmSize:\t 3000 kB\nVmRSS:\t 1000 kB\n");
        write(
            "proc/self/limits",
            "Max data size   unlimited   unlimited\nMax address space   4000000000   unlimited\n",
        );
        assert_eq!(tightest_limit(&root).unwrap().left(), 4e9 - 3072e3);
        write("proc/self/cgroup", "0::/job/step\n");
        write("sys/fs/cgroup/job/step/memory.max", "max\n");
        write("sys/fs/cgroup/job/memory.max", "1000000000\n");
        let limit = tightest_limit(&root).unwrap();
        fs::remove_dir_all(&root).unwrap();
        assert_eq!((limit.name, limit.left()), ("the limit of this container or job", 1e9 - 1024e3));
    }
}
