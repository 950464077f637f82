//! A bar for each stage of a build. They show only on a terminal.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

#[derive(Clone, Default)]
pub struct Bars(Arc<Mutex<Option<(&'static str, ProgressBar)>>>);

impl Bars {
    /// A `total` of zero is an unknown one.
    pub fn show(&self, stage: &'static str, done: u64, total: u64) {
        let mut current = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, bar)) = current.take_if(|(shown, _)| *shown != stage) {
            bar.finish();
        }
        let (_, bar) = current.get_or_insert_with(|| (stage, new_bar(stage, total)));
        bar.set_position(done);
    }

    /// Leaves the last bar where it stands.
    pub fn end(&self) {
        if let Some((_, bar)) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take() {
            bar.abandon();
        }
    }
}

fn new_bar(stage: &'static str, total: u64) -> ProgressBar {
    let template = match total {
        0 => "{prefix:>10} {elapsed:>4} {spinner}",
        _ => "{prefix:>10} {elapsed:>4} {bar:40} {percent:>3}%",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(total).with_style(style).with_prefix(stage);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
