//! Keeps llvmpipe's threads on different cores.
//!
//! Linux often wakes two of them on one core and leaves another idle, which makes a short frame half as long again.
//! Every policy gets this. Each thread has its own share of the cores that the process may use.

use std::fs;

use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_setaffinity};

/// llvmpipe frees its bins after each frame, and glibc would hand them back to the system, to be faulted in again at a
/// twentieth of a frame's time. Freeing one large block raises its limit for that to twice the block's size.
pub fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}

/// It is only a help, so whatever fails is left as it was.
pub fn spread_rasterisers() {
    let (Ok(allowed), Ok(tasks)) = (sched_getaffinity(None), fs::read_dir("/proc/self/task")) else { return };
    let rasteriser = |task: fs::DirEntry| {
        let name = fs::read_to_string(task.path().join("comm")).ok()?;
        let number: usize = name.trim_end().strip_prefix("llvmpipe-")?.parse().ok()?;
        Some((Pid::from_raw(task.file_name().to_str()?.parse().ok()?)?, number))
    };
    let threads: Vec<_> = tasks.flatten().filter_map(rasteriser).collect();
    let cores: Vec<_> = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect();
    let count = threads.iter().map(|&(_, number)| number + 1).max().unwrap_or(0);
    for (thread, number) in threads.into_iter().filter(|_| count <= cores.len()) {
        let mut share = CpuSet::new();
        cores.iter().skip(number).step_by(count).for_each(|&core| share.set(core));
        _ = sched_setaffinity(Some(thread), &share);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn threads_with_the_rasterisers_names_get_cores_apart_and_others_keep_all() {
        let (all, gate) = (sched_getaffinity(None).unwrap(), Barrier::new(4));
        let [first, second, other] = std::thread::scope(|scope| {
            let threads = ["llvmpipe-0", "llvmpipe-1", "other"].map(|name| {
                let report = || (gate.wait(), gate.wait(), sched_getaffinity(None).unwrap()).2;
                std::thread::Builder::new().name(name.into()).spawn_scoped(scope, report).unwrap()
            });
            gate.wait();
            spread_rasterisers();
            gate.wait();
            threads.map(|thread| thread.join().unwrap())
        });
        let is_shared = (0..CpuSet::MAX_CPU).any(|core| first.is_set(core) && second.is_set(core));
        assert_eq!((is_shared, other), (all.count() == 1, all));
    }
}
