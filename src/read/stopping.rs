//! When a walk has gone far enough for the recall that was asked for.
//!
//! A walk stops at the first width where the width, times the lead of the next candidate's distance
//! over the k-th's, reaches a limit. Where many rows are almost as close as the k-th, that takes
//! long. The limit follows the k-th distance itself, since a query far from every row needs more.

use crate::format::StoppingPoint;

/// Halvings of the misses past the last stored one that still raise the limit, up to 0.9999.
const EXTRA_HALVINGS: f32 = 4.0;

/// About `low × (high / low)^share`, for positive numbers. A float's bits are nearly its logarithm,
/// and unlike a library's logarithm are the same on every platform.
#[inline]
pub(crate) fn geometric_mix(low: f32, high: f32, share: f32) -> f32 {
    let (low, high) = (low.to_bits() as i32, high.to_bits() as i32);
    f32::from_bits(low.wrapping_add((high.wrapping_sub(low) as f32 * share) as i32) as u32)
}

/// The rule for one k and one recall.
#[derive(Clone, Copy)]
pub(super) struct StoppingRule<'a> {
    /// The points of the calibrated k's at or below this one, and at or above it.
    curves: [&'a [StoppingPoint]; 2],
    /// Where k lies between them.
    k_share: f32,
    /// This k over the larger one.
    k_ratio: f32,
    /// The recall lies between this limit of a point and the next.
    column: usize,
    column_share: f32,
    /// For a k or a recall past those calibrated.
    factor: f32,
}

impl<'a> StoppingRule<'a> {
    pub fn new(points: &'a [StoppingPoint], k: usize, recall: f32) -> Option<Self> {
        let curve_of = |point: &StoppingPoint| {
            let first = points.partition_point(|other| other.k < point.k);
            &points[first..points.partition_point(|other| other.k <= point.k)]
        };
        let next = points.partition_point(|point| (point.k as usize) < k);
        let above = curve_of(points.get(next).or(points.last())?);
        let high_k = above[0].k as f32;
        let below = match next.checked_sub(1) {
            Some(before) if (k as f32) < high_k => curve_of(&points[before]),
            _ => above,
        };
        let low_k = below[0].k as f32;
        let k_share =
            if low_k < high_k { (k as f32 / low_k).ln() / (high_k / low_k).ln() } else { 0.0 };

        let last = (StoppingPoint::RECALLS - 1) as f32;
        let place = (-(1.0 - recall).log2() - 1.0).clamp(0.0, last + EXTRA_HALVINGS);
        let column = place.min(last - 1.0) as usize;
        let beyond = if place > last { (place - last).exp2() } else { 1.0 };
        Some(Self {
            curves: [below, above],
            k_share,
            k_ratio: k as f32 / high_k,
            column,
            column_share: place.min(last) - column as f32,
            factor: beyond * (k as f32 / high_k).max(1.0),
        })
    }

    /// The limit, when the k-th candidate is at `distance`.
    pub fn limit(&self, distance: f32) -> f32 {
        let mut limit = self.on_curve(self.curves[0], distance);
        if self.k_share > 0.0 {
            let above = self.on_curve(self.curves[1], distance);
            // Where the larger k takes far more, any of its neighbours may be the hard one.
            limit = geometric_mix(limit, above, self.k_share).max(above * self.k_ratio);
        }
        limit * self.factor
    }

    #[inline]
    fn on_curve(&self, curve: &[StoppingPoint], distance: f32) -> f32 {
        let of = |point: &StoppingPoint| {
            let limits = &point.limits;
            geometric_mix(limits[self.column], limits[self.column + 1], self.column_share)
        };
        let next = curve.iter().filter(|point| point.distance < distance).count();
        let before = &curve[next.saturating_sub(1)];
        match curve.get(next) {
            Some(_) if next == 0 => of(before),
            Some(after) => {
                let share = (distance - before.distance) / (after.distance - before.distance);
                geometric_mix(of(before), of(after), share)
            }
            // Leads in squared distance grow as the distance does, which would narrow the beam.
            None => {
                before.limits[StoppingPoint::RECALLS - 1]
                    * (distance / before.distance).max(1.0).sqrt()
            }
        }
    }

    /// The largest k that [`covers`](Self::covers) can judge.
    pub fn calibrated_k(&self) -> usize {
        self.curves[1][0].k as usize
    }

    /// Whether calibration saw queries whose k-th neighbour was as far as this.
    pub fn covers(&self, distance: f32) -> bool {
        self.curves.iter().filter_map(|curve| curve.last()).any(|last| distance <= last.distance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The limit is k times the distance, and doubles as the misses halve.
    fn points() -> Vec<StoppingPoint> {
        let point = |(k, distance): (u32, f32)| StoppingPoint {
            k,
            distance,
            limits: std::array::from_fn(|at| k as f32 * distance * (1 << at) as f32),
        };
        [(1, 1.0), (1, 4.0), (16, 1.0), (16, 4.0)].map(point).into()
    }

    fn limit(k: usize, recall: f32, distance: f32) -> f32 {
        StoppingRule::new(&points(), k, recall).unwrap().limit(distance)
    }

    #[test]
    fn limits_are_interpolated_in_k_recall_and_distance() {
        assert_eq!(limit(1, 0.75, 4.0), 8.0);
        assert_eq!(limit(1, 0.5, 2.5), 2.0);
        assert_eq!(limit(4, 0.5, 1.0), 4.0);
        assert!((11.0..12.1).contains(&limit(1, 1.0 - 0.5f32.powf(4.5), 1.0)));
    }

    #[test]
    fn limits_never_fall_past_the_ends_of_the_table() {
        assert_eq!(limit(1, 0.1, 0.0), 1.0);
        assert_eq!(limit(64, 0.5, 1.0), 64.0);
        assert_eq!(limit(1, 1.0, 1.0), 4096.0);
        assert_eq!(limit(1, 0.5, 16.0), 2048.0);
        let points = points();
        let rule = StoppingRule::new(&points, 5, 0.9).unwrap();
        assert!(rule.covers(4.0) && !rule.covers(4.1));
        assert!(StoppingRule::new(&[], 5, 0.9).is_none());
    }
}
