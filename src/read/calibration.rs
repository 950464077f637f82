//! From a wanted recall to a beam width, by the table that the build measured.

use crate::format::CalibrationPoint;

/// The table's own sampling error is about a fifteenth of the misses, so aim that much higher.
const SAFETY: f32 = 0.93;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Setting {
    pub ef: usize,
    /// Zero for the walk.
    pub probes: usize,
}

/// The curves of the calibrated k's at or below `k`, and at or above it.
fn curves_around(table: &[CalibrationPoint], k: usize) -> Option<[&[CalibrationPoint]; 2]> {
    let curves = || table.chunk_by(|a, b| a.k == b.k);
    let below = curves().rfind(|curve| curve[0].k as usize <= k);
    let above = curves().find(|curve| curve[0].k as usize >= k);
    Some([below.or(above)?, above.or(below)?])
}

/// Misses fall as a power of the width, so the curve is interpolated in logarithms.
fn on_curve(curve: &[CalibrationPoint], recall: f32) -> (f32, u32) {
    let wanted = (1.0 - recall) * SAFETY;
    let misses = |point: &CalibrationPoint| 1.0 - point.recall;
    let reached = curve.iter().position(|point| misses(point) <= wanted);
    let after = &curve[reached.unwrap_or(curve.len() - 1)];
    let ef = match reached.and_then(|at| curve[..at].last()) {
        Some(before) if misses(after) > 0.0 && before.probes == after.probes => {
            let share = (misses(before) / wanted).ln() / (misses(before) / misses(after)).ln();
            before.ef as f32 * (after.ef as f32 / before.ef as f32).powf(share)
        }
        _ => after.ef as f32,
    };
    (ef, after.probes)
}

pub(super) fn setting_for(table: &[CalibrationPoint], k: usize, recall: f32) -> Setting {
    let Some([below, above]) = curves_around(table, k) else {
        return Setting { ef: usize::MAX, probes: 0 };
    };
    let ((low_ef, low_probes), (high_ef, high_probes)) =
        (on_curve(below, recall), on_curve(above, recall));
    let (low_k, high_k) = (below[0].k as f32, above[0].k as f32);
    let ef = match low_k == high_k {
        true => low_ef * (k as f32 / low_k).max(1.0),
        false => low_ef * (high_ef / low_ef).powf((k as f32 / low_k).ln() / (high_k / low_k).ln()),
    };
    Setting { ef: ef.ceil() as usize, probes: low_probes.max(high_probes) as usize }
}

/// The recall of a beam of `ef`, or `None` if it is wider than any that was measured.
pub(super) fn recall_at(table: &[CalibrationPoint], k: usize, ef: usize) -> Option<f32> {
    let [below, above] = curves_around(table, k)?;
    let (low_k, high_k) = (below[0].k as f32, above[0].k as f32);
    let ef = ef as f32 * (high_k / k as f32).min(1.0);
    let misses = |curve: &[CalibrationPoint]| {
        let next = curve.partition_point(|point| (point.ef as f32) < ef);
        let (before, after) = (&curve[next.saturating_sub(1)], curve.get(next)?);
        let share = (ef - before.ef as f32) / (after.ef - before.ef).max(1) as f32;
        Some(1.0 - before.recall - (after.recall - before.recall) * share)
    };
    let share = if low_k < high_k { (k as f32 / low_k).ln() / (high_k / low_k).ln() } else { 0.0 };
    Some(1.0 - misses(below)? * (1.0 - share) - misses(above)? * share)
}

pub(super) fn best_recall(table: &[CalibrationPoint], k: usize) -> f32 {
    let best =
        |curve: &[CalibrationPoint]| curve.iter().fold(0.0, |best, point| point.recall.max(best));
    curves_around(table, k).map_or(1.0, |[below, above]| best(below).min(best(above)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table() -> Vec<CalibrationPoint> {
        [(1, 4, 0.8), (1, 16, 0.99), (10, 10, 0.8), (10, 40, 0.95), (10, 160, 0.99)]
            .map(|(k, ef, recall)| CalibrationPoint { k, ef, probes: 0, recall })
            .into()
    }

    #[test]
    fn the_beam_widens_with_recall_and_with_k() {
        let ef = |k, recall| setting_for(&table(), k, recall).ef;
        assert_eq!(ef(10, 0.5), 10);
        assert!((20..=23).contains(&ef(10, 0.9)));
        assert!(ef(1, 0.9) < ef(3, 0.9) && ef(3, 0.9) < ef(10, 0.9));
        assert_eq!(ef(100, 0.5), 100);
    }

    #[test]
    fn a_recall_past_the_table_gets_its_widest_beam() {
        assert_eq!(setting_for(&table(), 10, 1.0).ef, 160);
        assert_eq!(best_recall(&table(), 10), 0.99);
    }
}
