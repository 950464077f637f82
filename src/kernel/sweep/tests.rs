use super::*;
use crate::kernel::{FACTOR_BYTES, SCORE_GROUP};
use crate::random::Random;

const CODE_BYTES: [usize; 5] = [LINE, 2 * LINE, 3 * LINE, 7 * LINE, MAX_SKETCHED_CODE_BYTES];

/// Random ones, or in every third round the largest, where sums would overflow.
fn draw(random: &mut Random, round: usize, count: usize, most: u8) -> Vec<u8> {
    let mut next = || random.below(usize::from(most) + 1) as u8;
    (0..count).map(|_| if round.is_multiple_of(3) { most } else { next() }).collect()
}

#[test]
fn panels_score_as_their_codes_do_at_every_level() {
    let mut random = Random::new(1);
    for (round, code_bytes) in CODE_BYTES.repeat(3).into_iter().enumerate() {
        let body = code_bytes - FACTOR_BYTES;
        let mut values: Vec<i8> = (draw(&mut random, round, 2 * code_bytes, 254).iter())
            .map(|&value| (i32::from(value) - 127) as i8)
            .collect();
        values.chunks_mut(code_bytes).for_each(|half| half[body..].fill(0));
        let weights = Weights { values: values.into(), step: 0.37, shift: -12.5 };
        let mut code = || {
            let factors = [random.normal(), random.unit()].map(f32::to_le_bytes);
            [draw(&mut random, round, body, 255), factors.concat()].concat()
        };
        let codes: Vec<Vec<u8>> = (0..2 * PANEL).map(|_| code()).collect();
        let mut panels = Vec::new();
        for codes in codes.chunks(PANEL) {
            for at in (0..code_bytes).step_by(4) {
                codes.iter().for_each(|code| panels.extend(&code[at..at + 4]));
            }
        }
        let codes: Vec<&[u8]> = codes.iter().map(Vec::as_slice).collect();
        let mut expected = [0.0; 2 * PANEL.next_multiple_of(SCORE_GROUP)];
        Simd::available()[0].score::<true>(&weights, (&codes, &[]), &mut expected);
        for simd in Simd::available() {
            let mut found = [[0.0; PANEL]; 2];
            simd.score_panels(&weights, &panels, &mut found);
            assert_eq!(found.as_flattened(), expected, "{} {code_bytes}", simd.name());
        }
    }
}

#[test]
fn the_rows_below_the_limit_pass_at_every_level() {
    let mut random = Random::new(2);
    for (round, code_bytes) in CODE_BYTES.repeat(6).into_iter().enumerate() {
        let block_bytes = BLOCK_PER_CODE_BYTE * code_bytes;
        let tables = draw(&mut random, round, 2 * block_bytes, MAX_TABLE_ENTRY);
        let blocks = draw(&mut random, 1, 3 * block_bytes, 255);
        let spread = (MAX_SKETCHED_CODE_BYTES / code_bytes) as i32;
        let start = -(code_bytes as i32) * 8 * spread;
        let (bias_factor, scale_factor) = (1 << (12 + round % 3), 1 << (14 + round % 2));
        let bound = |row: usize| {
            let block = &blocks[row / PANEL * block_bytes..][..block_bytes];
            let bytes: Vec<usize> =
                block.iter().skip(row % PANEL).step_by(PANEL).map(|&byte| byte.into()).collect();
            let entry = |table: usize, bits: usize| i32::from(tables[16 * table + bits]);
            let entries = bytes.iter().enumerate().take(bytes.len() - 2).map(|(column, byte)| {
                entry(column, byte & 15) + entry(bytes.len() + column, byte >> 4)
            });
            let [bias, scale] = *bytes.last_chunk().unwrap();
            let sum = start + spread * entries.sum::<i32>();
            bias as i32 * bias_factor / 256 - ((scale as i32 * scale_factor / 256 * sum) >> 16)
        };
        let limit = bound(random.below(3 * PANEL));
        let expected: Vec<bool> = (0..3 * PANEL).map(|row| bound(row) < limit).collect();
        for simd in Simd::available() {
            let mut bits = [0; 3];
            let sieve = Sieve {
                spread: spread as u8,
                start: start as i16,
                bias_factor: bias_factor as u16,
                scale_factor: scale_factor as u16,
                limit: limit as i16,
            };
            simd.sift(&tables, (&blocks, &blocks[..round % 4 * block_bytes / 2]), sieve, &mut bits);
            let found: Vec<bool> =
                (0..3 * PANEL).map(|row| bits[row / PANEL] >> (row % PANEL) & 1 == 1).collect();
            assert_eq!(found, expected, "{} {code_bytes}", simd.name());
        }
    }
}
