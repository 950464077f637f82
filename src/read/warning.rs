//! Tells the caller when the recall that was asked for may not be delivered.

use std::sync::atomic::{AtomicBool, Ordering};

use super::calibration;
use super::part::Part;
use super::plan::Effort;
use crate::format::Storage;

/// Calibration goes on to this recall, unless rounding stops it.
pub(crate) const FULL_RECALL: f32 = 0.998;

type Handler<'a> = dyn Fn(&str) + Send + Sync + 'a;

/// Where one search's warning goes.
#[derive(Default)]
pub(super) struct Warnings<'a> {
    pub handler: Option<Box<Handler<'a>>>,
    given: AtomicBool,
}

impl Warnings<'_> {
    /// Warns if no beam reached `recall` in calibration. `scans` is whether every vector is scored.
    pub fn check_reach(&self, part: &Part, k: usize, recall: f32, scans: bool) {
        let (best, store) =
            (calibration::best_recall(&part.manifest.calibration, k), part.shape().storage);
        let rounds = matches!(store, Storage::ScaledI8 | Storage::F16) && best < FULL_RECALL;
        if recall > best && (rounds || !scans) {
            self.give(part, || {
                let cause = match rounds {
                    true => format!(", with the vectors rounded by the {store} store"),
                    false => String::new(),
                };
                format!("recall {recall} is more than calibration reached for k = {k} ({best:.4}){cause}")
            });
        }
    }

    #[cold]
    pub fn far_query(&self, part: &Part, effort: Effort) {
        let Effort::Recall(recall) = effort else { return };
        self.give(part, || {
            format!(
                "recall {recall} may be more than calibration reached: a query is farther from \
                 the vectors than any that it tried"
            )
        });
    }

    /// A handler hears once from each search, and the log once from each part.
    fn give(&self, part: &Part, problem: impl FnOnce() -> String) {
        let given = if self.handler.is_some() { &self.given } else { &part.warned_of_recall };
        if !given.swap(true, Ordering::Relaxed) {
            let message = format!("{}; using its widest beam", problem());
            match &self.handler {
                Some(handler) => handler(&message),
                None => log::warn!("{message}"),
            }
        }
    }
}
