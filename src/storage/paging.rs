//! Reading an index that is not in memory.
//!
//! A page fault waits for one read. So while searches go to the disk, they ask for pages as soon as
//! they know of them, and the reads overlap. That takes a system call for each page, so it stops
//! once they no longer do. Only Linux says how much a thread has read; elsewhere nothing changes.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

use super::Access;

/// Searches in a row that must read nothing for the index to count as being in memory.
const QUIET_SEARCHES: u32 = 32;
/// While it does, a thread looks at one search in so many.
const LOOK_EVERY: u32 = 64;
/// Pages that a search remembers having asked for.
const REMEMBERED: usize = 512;

/// How the searches of some mapped files have fared.
pub(crate) struct Paging {
    /// The bytes of the files; `None` if they cannot be evicted.
    size: Option<u64>,
    /// Whether a fault reads one small page, and not a huge one.
    is_sparing: AtomicBool,
    /// The quiet searches that are still needed.
    unsettled: AtomicU32,
    /// Bytes read since the index last counted as being in memory.
    read: AtomicU64,
}

/// One thread's requests for pages.
#[derive(Default)]
pub(crate) struct ReadAhead {
    /// Empty unless this search is to ask.
    asked: Vec<usize>,
    searches: u32,
}

impl Paging {
    pub fn new(access: Access, size: u64) -> Self {
        let can_tell = cfg!(target_os = "linux") && !matches!(access, Access::Lock | Access::Copy);
        Self {
            size: can_tell.then_some(size),
            is_sparing: AtomicBool::new(access == Access::Cold),
            unsettled: AtomicU32::new(QUIET_SEARCHES),
            read: AtomicU64::new(0),
        }
    }

    /// Before a search. If this one is looked at, returns what [`end`](Self::end) needs.
    #[inline]
    pub fn begin(&self, ahead: &mut ReadAhead) -> Option<u64> {
        ahead.searches = ahead.searches.wrapping_add(1);
        let is_unsettled = self.unsettled.load(Relaxed) > 0;
        self.size.filter(|_| is_unsettled || ahead.searches.is_multiple_of(LOOK_EVERY))?;
        if is_unsettled && self.is_sparing.load(Relaxed) {
            ahead.asked.resize(REMEMBERED, 0);
        }
        Some(system::bytes_read())
    }

    /// After that search. Returns true, once, when the files have been read more than once over
    /// without a pause: they do not fit in memory, and huge pages only make them thrash.
    pub fn end(&self, ahead: &mut ReadAhead, before: u64) -> bool {
        ahead.asked.clear();
        self.count(system::bytes_read().saturating_sub(before))
    }

    fn count(&self, bytes: u64) -> bool {
        if bytes == 0 {
            if self.unsettled.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)) == Ok(1) {
                self.read.store(0, Relaxed);
            }
            return false;
        }
        self.unsettled.store(QUIET_SEARCHES, Relaxed);
        let read = self.read.fetch_add(bytes, Relaxed) + bytes;
        self.size.is_some_and(|size| read > size + size / 4) && !self.is_sparing.swap(true, Relaxed)
    }
}

impl ReadAhead {
    #[inline(always)]
    pub fn is_on(&self) -> bool {
        !self.asked.is_empty()
    }

    /// Starts reading the pages of each of `slices`, if this search is to ask.
    #[inline(always)]
    pub fn ask<'a>(&mut self, slices: impl IntoIterator<Item = &'a [u8]>) {
        if self.is_on() {
            slices.into_iter().for_each(|bytes| self.ask_for(bytes));
        }
    }

    #[cold]
    fn ask_for(&mut self, bytes: &[u8]) {
        let Some(last) = bytes.last() else { return };
        let page = std::ptr::from_ref(last).addr() / system::page_bytes();
        let is_one_page = bytes.as_ptr().addr() / system::page_bytes() == page;
        if std::mem::replace(&mut self.asked[page % REMEMBERED], page) != page || !is_one_page {
            system::will_need(bytes);
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    pub fn page_bytes() -> usize {
        // SAFETY: it only returns a number.
        (unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).max(1) as usize
    }

    /// From storage, by this thread, with what it has asked to be read ahead.
    pub fn bytes_read() -> u64 {
        // SAFETY: the structure is of integers, and the call only writes to it.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
            usage
        };
        // Some network and user-space file systems count the faults, and not the blocks.
        (usage.ru_inblock as u64 * 512).max(usage.ru_majflt as u64 * page_bytes() as u64)
    }

    pub fn will_need(bytes: &[u8]) {
        let before = bytes.as_ptr().addr() % page_bytes();
        let start = bytes.as_ptr().wrapping_sub(before).cast_mut();
        // SAFETY: the pages are mapped, and this advice changes nothing that a program can see.
        unsafe { libc::madvise(start.cast(), before + bytes.len(), libc::MADV_WILLNEED) };
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn page_bytes() -> usize {
        4096
    }

    pub fn bytes_read() -> u64 {
        0
    }

    pub fn will_need(_: &[u8]) {}
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn asks(paging: &Paging) -> bool {
        let mut ahead = ReadAhead::default();
        paging.begin(&mut ahead);
        ahead.is_on()
    }

    #[test]
    fn a_cold_index_is_read_ahead_only_while_searches_go_to_the_disk() {
        let paging = Paging::new(Access::Cold, 1000);
        assert!(asks(&paging));
        (0..QUIET_SEARCHES).for_each(|_| assert!(!paging.count(0)));
        assert!(!asks(&paging));
        assert!(!paging.count(5000));
        assert!(asks(&paging));
    }

    #[test]
    fn a_warm_index_gives_up_huge_pages_if_it_is_read_again_without_a_pause() {
        let paging = Paging::new(Access::Warm, 1000);
        for _ in 0..3 {
            assert!(!paging.count(1000));
            assert!(!asks(&paging));
            (0..QUIET_SEARCHES).for_each(|_| assert!(!paging.count(0)));
        }
        assert_eq!(
            [1000, 0, 1000, 1000].map(|bytes| paging.count(bytes)),
            [false, false, true, false]
        );
        assert!(asks(&paging));
    }
}
