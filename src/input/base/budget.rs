//! The readers' share of a memory budget.

use super::fault::{Parsed, refuse};

const MIB: u64 = 1 << 20;
/// The program, a batch, and the builder's blocks for its spill files.
const TAKEN: u64 = 24 * MIB;
/// A budget too small for this is too small for any build, and the builder says what one needs.
const LEAST: u64 = 16 * MIB;
/// Without a budget: enough that reading a wide table in windows costs little time.
const PLENTY: u64 = 256 * MIB;

#[derive(Clone, Copy)]
pub(crate) struct Budget(pub(super) Option<u64>);

impl Budget {
    /// The most that a reader may hold when its file leaves it no choice.
    pub fn limit(self) -> u64 {
        self.0.map_or(u64::MAX, |budget| budget.saturating_sub(TAKEN).max(LEAST))
    }

    /// What a reader may spend on a cache or a window. The other half is for the ids so far.
    pub fn share(self) -> usize {
        (self.limit() / 2).min(PLENTY) as usize
    }

    /// Refuses to hold `bytes` at once for `what`, unless they fit.
    pub fn check(self, bytes: u64, what: impl std::fmt::Display) -> Parsed<()> {
        if bytes > self.limit() {
            let needed = bytes.saturating_add(TAKEN).div_ceil(MIB);
            let budget = self.0.unwrap_or_default() / MIB;
            refuse!("{what} needs --memory {needed}M or more, but the budget is {budget}M");
        }
        Ok(())
    }
}
