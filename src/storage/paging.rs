//! Reading an index that is not in memory.
//!
//! A page fault waits for one read. So while searches go to the disk, they [ask](ReadAhead) for pages
//! as soon as they know of them. That takes system calls, so it stops once they no longer go there.
//! Only Linux says how much a thread has read; elsewhere nothing changes.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::Access;
use super::pages::{self, Usage};
use super::read_ahead::{ReadAhead, Resident};

/// Searches in a row that must read nothing for the index to count as being in memory.
const QUIET_SEARCHES: u32 = 32;
/// While it does, a thread looks at one search in so many.
const LOOK_EVERY: u32 = 64;
/// A cold index that reads one part in so many without a pause may not fit in memory.
const STRAINING_SHARE: u64 = 16;

/// A change in how well the files fit in memory. After either, a fault should read one small page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fit {
    /// Searches keep reading, so the pages that they use most should be [favoured](pages::favour).
    Strained,
    /// They have stopped. A fault on a favoured page reads those around it too, and none would be asked for.
    Settled,
}

/// How the searches of some mapped files have fared.
pub(crate) struct Paging {
    /// The bytes of the files; `None` if they cannot be evicted.
    size: Option<u64>,
    /// Whether a fault reads one small page, and not a huge one.
    is_sparing: AtomicBool,
    is_strained: AtomicBool,
    /// The quiet searches that are still needed.
    unsettled: AtomicU32,
    /// Bytes read since the index last counted as being in memory.
    read: AtomicU64,
    resident: OnceLock<Arc<Resident>>,
}

impl Paging {
    pub fn new(access: Access, size: u64) -> Self {
        let can_tell = cfg!(target_os = "linux") && !matches!(access, Access::Lock | Access::Copy);
        Self {
            size: can_tell.then_some(size),
            is_sparing: AtomicBool::new(access == Access::Cold),
            is_strained: AtomicBool::new(false),
            unsettled: AtomicU32::new(QUIET_SEARCHES),
            read: AtomicU64::new(0),
            resident: OnceLock::new(),
        }
    }

    /// Before a search. If this one is looked at, returns what [`end`](Self::end) needs.
    #[inline]
    pub fn begin(&self, ahead: &mut ReadAhead) -> Option<Usage> {
        ahead.searches = ahead.searches.wrapping_add(1);
        let is_unsettled = self.unsettled.load(Relaxed) > 0;
        let size =
            self.size.filter(|_| is_unsettled || ahead.searches.is_multiple_of(LOOK_EVERY))?;
        if is_unsettled && self.is_sparing.load(Relaxed) {
            ahead.start(self.resident.get_or_init(|| Resident::new(size).into()).clone());
        }
        Some(pages::usage())
    }

    /// After that search. Each change is returned once.
    pub fn end(&self, ahead: &mut ReadAhead, before: Usage) -> Option<Fit> {
        let after = pages::usage();
        ahead.stop(after.faults.saturating_sub(before.faults));
        self.count(after.bytes.saturating_sub(before.bytes))
    }

    fn count(&self, bytes: u64) -> Option<Fit> {
        if bytes == 0 {
            if self.unsettled.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)) != Ok(1) {
                return None;
            }
            self.read.store(0, Relaxed);
            return self.is_strained.swap(false, Relaxed).then_some(Fit::Settled);
        }
        self.unsettled.store(QUIET_SEARCHES, Relaxed);
        let (read, size) = (self.read.fetch_add(bytes, Relaxed) + bytes, self.size?);
        // Files that are read more than once over do not fit, and huge pages only make them thrash.
        let most =
            if self.is_sparing.load(Relaxed) { size / STRAINING_SHARE } else { size + size / 4 };
        if read <= most {
            return None;
        }
        self.is_sparing.store(true, Relaxed);
        (!self.is_strained.swap(true, Relaxed)).then_some(Fit::Strained)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn asks(paging: &Paging) -> bool {
        let mut ahead = ReadAhead::default();
        paging.begin(&mut ahead);
        ahead.is_on()
    }

    /// The changes during as many searches that read nothing as it takes to settle.
    fn rest(paging: &Paging) -> Vec<Fit> {
        (0..QUIET_SEARCHES).filter_map(|_| paging.count(0)).collect()
    }

    #[test]
    fn a_cold_index_is_read_ahead_only_while_searches_go_to_the_disk() {
        let paging = Paging::new(Access::Cold, 1000);
        assert!(asks(&paging));
        assert_eq!(rest(&paging), []);
        assert!(!asks(&paging));
        assert_eq!(paging.count(10), None);
        assert!(asks(&paging));
    }

    #[test]
    fn a_cold_index_is_strained_only_while_it_keeps_reading() {
        let paging = Paging::new(Access::Cold, 1000);
        for _ in 0..2 {
            assert_eq!(
                [50, 50, 50].map(|bytes| paging.count(bytes)),
                [None, Some(Fit::Strained), None]
            );
            assert_eq!(rest(&paging), [Fit::Settled]);
        }
    }

    #[test]
    fn a_warm_index_gives_up_huge_pages_if_it_is_read_again_without_a_pause() {
        let paging = Paging::new(Access::Warm, 1000);
        for _ in 0..3 {
            assert_eq!(paging.count(1000), None);
            assert!(!asks(&paging));
            assert_eq!(rest(&paging), []);
        }
        assert_eq!(
            [1000, 0, 1000, 1000].map(|bytes| paging.count(bytes)),
            [None, None, Some(Fit::Strained), None]
        );
        assert!(asks(&paging));
    }
}
