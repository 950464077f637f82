//! What the system says of pages, and is told of them. Only Linux does either.

pub(crate) use system::favour;
pub(super) use system::{page_bytes, usage, will_need};

/// What a thread has read from storage so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    /// With what it has asked to be read ahead.
    pub(super) bytes: u64,
    /// The faults on pages that it had not asked for.
    pub(super) faults: u64,
}

#[cfg(target_os = "linux")]
mod system {
    use super::Usage;

    pub fn page_bytes() -> usize {
        // SAFETY: it only returns a number.
        (unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).max(1) as usize
    }

    pub fn usage() -> Usage {
        // SAFETY: the structure is of integers, and the call only writes to it.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
            usage
        };
        let faults = usage.ru_majflt as u64;
        // Some network and user-space file systems count the faults, and not the blocks.
        Usage { bytes: (usage.ru_inblock as u64 * 512).max(faults * page_bytes() as u64), faults }
    }

    pub fn will_need(bytes: &[u8]) {
        advise(bytes, libc::MADV_WILLNEED);
    }

    /// Lets these bytes of a mapping that is read at random outstay the rest. Linux evicts such a
    /// mapping's pages however often they are used, and minds their use only in a normal one.
    pub fn favour(bytes: &[u8]) {
        advise(bytes, libc::MADV_NORMAL);
    }

    fn advise(bytes: &[u8], advice: libc::c_int) {
        let before = bytes.as_ptr().addr() % page_bytes();
        let start = bytes.as_ptr().wrapping_sub(before).cast_mut();
        if !bytes.is_empty() {
            // SAFETY: the pages are mapped, and neither advice changes what a program can see.
            unsafe { libc::madvise(start.cast(), before + bytes.len(), advice) };
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::Usage;

    pub fn page_bytes() -> usize {
        4096
    }

    pub fn usage() -> Usage {
        Usage::default()
    }

    pub fn will_need(_: &[u8]) {}

    pub fn favour(_: &[u8]) {}
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::storage::{Access, mapping};

    /// Whether the mapping that starts at `bytes` is marked as read at random.
    fn is_random(bytes: &[u8]) -> bool {
        let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
        let start = format!("{:x}-", bytes.as_ptr().addr());
        let mut lines = maps.lines().skip_while(|line| !line.starts_with(&start));
        lines.find(|line| line.starts_with("VmFlags")).unwrap().contains(" rr")
    }

    #[test]
    fn only_the_favoured_pages_of_a_cold_mapping_stop_being_random() {
        let (file, page) = (tempfile::tempfile().unwrap(), page_bytes());
        file.set_len(4 * page as u64).unwrap();
        let map = mapping::map(&file, 4 * page, Access::Cold).unwrap();
        favour(&map[page + 1..2 * page + 1]);
        assert_eq!([0, 1, 3].map(|first| is_random(&map[first * page..])), [true, false, true]);
    }
}
