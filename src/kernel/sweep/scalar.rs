//! The sweep's kernels for any CPU. The others give the same bits.

use super::{Blocks, Sieve};
use crate::kernel::{PANEL, PanelRow, Weights, prefetch_all};

pub(super) fn score_panels(weights: &Weights, panels: &[u8], out: &mut [PanelRow]) {
    let (low, high) = weights.values.split_at(weights.values.len() / 2);
    for (panel, estimates) in panels.chunks_exact(PANEL * low.len()).zip(out) {
        let words = panel.as_chunks::<4>().0.as_chunks::<PANEL>().0;
        let Some((body, [biases, scales])) = words.split_last_chunk() else { return };
        let mut dots = [0; PANEL];
        for ((word, low), high) in body.iter().zip(low.chunks(4)).zip(high.chunks(4)) {
            for (dot, bytes) in dots.iter_mut().zip(word) {
                for ((byte, &low), &high) in bytes.iter().zip(low).zip(high) {
                    *dot += i32::from(byte & 15) * i32::from(low);
                    *dot += i32::from(byte >> 4) * i32::from(high);
                }
            }
        }
        *estimates = std::array::from_fn(|lane| {
            let dot = weights.step * dots[lane] as f32 - weights.shift;
            f32::from_le_bytes(biases[lane]) - f32::from_le_bytes(scales[lane]) * dot
        });
    }
}

pub(super) fn sift(tables: &[u8], (blocks, upcoming): Blocks, sieve: Sieve, out: &mut [u16]) {
    prefetch_all(upcoming);
    let (low, high) = tables.as_chunks::<16>().0.split_at(tables.len() / 32);
    for (block, passing) in blocks.chunks_exact(tables.len() / 2).zip(out) {
        let columns = block.as_chunks::<PANEL>().0.split_last_chunk();
        let Some((columns, [biases, scales])) = columns else { return };
        let mut sums = [0; PANEL];
        for ((column, low), high) in columns.iter().zip(low).zip(high) {
            for (sum, byte) in sums.iter_mut().zip(column) {
                *sum += i32::from(low[usize::from(byte & 15)] + high[usize::from(byte >> 4)]);
            }
        }
        *passing = (0..PANEL).fold(0, |bits, row| {
            bits | u16::from(sieve.passes(sums[row], biases[row], scales[row])) << row
        });
    }
}
