//! Asking for pages before a search touches them, so that their reads overlap.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use super::pages;

/// Pages that a search remembers having asked for.
const REMEMBERED: usize = 512;

/// One thread's requests for pages.
#[derive(Default)]
pub(crate) struct ReadAhead {
    /// `None` unless this search is to ask.
    resident: Option<Arc<Resident>>,
    asked: Vec<usize>,
    /// The requests that `resident` has spared this search.
    spared: u64,
    pub(super) searches: u32,
}

impl ReadAhead {
    pub(super) fn start(&mut self, resident: Arc<Resident>) {
        self.asked.clear();
        self.asked.resize(REMEMBERED, 0);
        (self.resident, self.spared) = (Some(resident), 0);
    }

    /// After a search that has waited for so many `faults`.
    pub(super) fn stop(&mut self, faults: u64) {
        if let Some(resident) = self.resident.take() {
            resident.account(self.spared, faults);
        }
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.resident.is_some()
    }

    /// Starts reading the pages of each of `slices`, if this search is to ask.
    #[inline(always)]
    pub fn ask<'a>(&mut self, slices: impl IntoIterator<Item = &'a [u8]>) {
        if self.is_on() {
            slices.into_iter().for_each(|bytes| self.ask_for(bytes, false));
        }
    }

    /// The same for codes and sketches, whose pages mostly stay in memory once they are read.
    #[inline(always)]
    pub fn ask_once<'a>(&mut self, slices: impl IntoIterator<Item = &'a [u8]>) {
        if self.is_on() {
            slices.into_iter().for_each(|bytes| self.ask_for(bytes, true));
        }
    }

    #[cold]
    fn ask_for(&mut self, bytes: &[u8], stays: bool) {
        let (Some(last), Some(resident)) = (bytes.last(), &self.resident) else { return };
        let page_of = |byte: *const u8| byte.addr() >> resident.page_bits;
        let mut is_needed = false;
        for page in page_of(bytes.as_ptr())..=page_of(last) {
            if std::mem::replace(&mut self.asked[page % REMEMBERED], page) != page {
                let is_resident = stays && resident.mark(page);
                self.spared += u64::from(is_resident);
                is_needed |= !is_resident;
            }
        }
        if is_needed {
            pages::will_need(bytes);
        }
    }
}

/// A guess at which pages are in memory: those that have been asked for. Asking again would be most
/// of a search's system calls. A wrong guess costs a fault, and too many make it start over.
pub(super) struct Resident {
    /// A bit for each page, by its address.
    bits: Box<[AtomicU64]>,
    page_bits: u32,
    /// What the guesses have saved, in requests.
    balance: AtomicI64,
}

impl Resident {
    /// 256 kB, which tell 8 GB of pages apart.
    const MOST_WORDS: u64 = 1 << 15;
    /// The requests for a page in memory that take as long as one fault.
    const FAULT: i64 = 48;
    /// Enough to outlast a few unlucky searches.
    const MOST_BALANCE: i64 = 128 * Self::FAULT;

    /// For files of `size` bytes, which need not be mapped side by side.
    pub fn new(size: u64) -> Self {
        let page_bits = pages::page_bytes().ilog2();
        let words = ((size >> page_bits) / 16).min(Self::MOST_WORDS).next_power_of_two();
        let bits = (0..words).map(|_| AtomicU64::new(0)).collect();
        Self { bits, page_bits, balance: AtomicI64::new(0) }
    }

    /// Returns whether `page` was marked already.
    fn mark(&self, page: usize) -> bool {
        let (word, bit) = (&self.bits[(page / 64) & (self.bits.len() - 1)], 1 << (page % 64));
        word.load(Relaxed) & bit != 0 || word.fetch_or(bit, Relaxed) & bit != 0
    }

    /// Threads may lose one another's updates, which only delays a fresh start.
    fn account(&self, spared: u64, faults: u64) {
        let balance = self.balance.load(Relaxed) + spared as i64 - Self::FAULT * faults as i64;
        self.balance.store(balance.clamp(0, Self::MOST_BALANCE), Relaxed);
        if balance < 0 {
            self.bits.iter().for_each(|word| word.store(0, Relaxed));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_asked_for_once_until_faults_cost_more_than_that_saves() {
        let (resident, bytes) =
            (Arc::new(Resident::new(1 << 30)), vec![0; 100 * pages::page_bytes()]);
        let spared = |faults: u64| {
            let mut ahead = ReadAhead::default();
            ahead.start(resident.clone());
            ahead.ask_once(bytes.chunks(pages::page_bytes()).map(|page| &page[..1]));
            ahead.stop(faults);
            ahead.spared
        };
        assert_eq!([0, 1, 3, 3, 0, 0].map(spared), [0, 100, 100, 100, 0, 100]);
    }
}
