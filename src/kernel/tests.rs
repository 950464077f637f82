//! Every level of this CPU against the scalar kernels, and those against f64 arithmetic.

use half::f16;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use zerocopy::IntoBytes;

use super::*;
use crate::random::Random;

fn scalar() -> Simd {
    Simd::available()[0]
}

fn normals(random: &mut Random, count: usize) -> Vec<f32> {
    (0..count).map(|_| random.normal()).collect()
}

/// A row of `element`s, and its values.
fn row_of(element: Element, random: &mut Random, length: usize) -> (Vec<u8>, Vec<f32>) {
    let mut row = Vec::new();
    let mut values = normals(random, length);
    for value in &mut values {
        let byte = random.next_u64() as u8;
        match element {
            Element::F32 => row.extend(value.to_le_bytes()),
            Element::F16 => row.extend(f16::from_f32(*value).to_le_bytes()),
            Element::U8 | Element::I8 => row.push(byte),
        }
        *value = match element {
            Element::F32 => *value,
            Element::F16 => f16::from_f32(*value).to_f32(),
            Element::U8 => byte.into(),
            Element::I8 => (byte as i8).into(),
        };
    }
    (row, values)
}

#[track_caller]
fn assert_sums(found: f32, terms: impl Iterator<Item = f64> + Clone) {
    let (expected, size): (f64, f64) = (terms.clone().sum(), terms.map(f64::abs).sum());
    assert!((f64::from(found) - expected).abs() <= 1e-5 * size, "{found} is not {expected}");
}

fn pairs<'a>(a: &'a [f32], b: &'a [f32]) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
    a.iter().zip(b).map(|(&a, &b)| (a.into(), b.into()))
}

#[test]
fn distances_match_f64_at_every_tail_length() {
    let mut random = Random::new(1);
    for length in (0..=160).chain([784, 4097]) {
        for element in [Element::F32, Element::F16, Element::U8, Element::I8] {
            let query = normals(&mut random, length);
            let (row, values) = row_of(element, &mut random, length);
            for simd in Simd::available() {
                let squared = simd.squared_l2(&query, element, &row);
                assert_sums(squared, pairs(&query, &values).map(|(q, x)| (q - x) * (q - x)));
                let (dot, square) = simd.dot_and_square(&query, element, &row);
                assert_sums(dot, pairs(&query, &values).map(|(q, x)| q * x));
                assert_sums(square, pairs(&query, &values).map(|(_, x)| x * x));
                let mut widened = vec![f32::NAN; length];
                simd.widen(element, &row, &mut widened);
                assert_eq!(widened, values);
            }
        }
    }
}

#[test]
fn every_f16_widens_exactly_from_an_odd_address() {
    let halves: Vec<_> = (0..=u16::MAX).map(f16::from_bits).filter(|half| !half.is_nan()).collect();
    let bytes: Vec<_> = halves.iter().flat_map(|half| half.to_le_bytes()).collect();
    let shifted = Aligned::from([&[0], &bytes[..]].concat());
    let expected: Vec<_> = halves.iter().map(|half| half.to_f32_const()).collect();
    for simd in Simd::available() {
        let mut widened = vec![f32::NAN; halves.len()];
        simd.widen(Element::F16, &shifted[1..], &mut widened);
        assert!(widened.as_bytes() == expected.as_bytes(), "{simd:?}");
    }
}

#[test]
fn projections_of_extreme_values_wrap_at_every_level() {
    const COLUMNS: usize = 33 * PROJECTION_STEP;
    let entries = [i8::MIN, -1, 1, i8::MAX];
    let matrix = entries.map(|entry| [entry; COLUMNS]);
    for value in [i16::MIN, -129, -128, -1, 127, 128, 255, 256, i16::MAX] {
        let sum = |entry| (i32::from(entry) * i32::from(value)).wrapping_mul(COLUMNS as i32) as f32;
        for simd in Simd::available() {
            let mut out = [f32::NAN; SCORE_GROUP];
            simd.project(matrix.as_flattened(), &[value; COLUMNS], &mut out);
            assert_eq!(out, entries.map(sum), "{simd:?}, {value}");
        }
    }
}

#[test]
fn rounded_distances_match_f64_at_every_tail_length() {
    let mut random = Random::new(2);
    for dimensions in (1..=160usize).chain([784, 4097]) {
        let element = [Element::F32, Element::F16, Element::U8, Element::I8][random.below(4)];
        let (count, half) = (1 + random.below(PANEL), dimensions.div_ceil(2));
        let origin = normals(&mut random, dimensions);
        let rows: Vec<_> = (0..count).map(|_| row_of(element, &mut random, dimensions)).collect();
        for simd in Simd::available() {
            let (mut points, mut words) =
                (vec![vec![0.0; dimensions]; count], vec![0; count * half]);
            let mut steps = [0.0; PANEL];
            for (at, ((row, values), point)) in rows.iter().zip(&mut points).enumerate() {
                let square = simd.offset((element, row, 0.5), &origin, point);
                assert!(
                    pairs(values, &origin)
                        .zip(&*point)
                        .all(|((x, o), p)| (x / 2.0 - o) as f32 == *p)
                );
                assert_sums(square, pairs(point, point).map(|(a, b)| a * b));
                steps[at] = simd.round(point, square, &mut words[at * half..][..half]);
            }
            let (mut panel, mut out) = (vec![[1; PANEL]; half], vec![[f32::NAN; PANEL]; count]);
            let in_steps = simd.pack_pairs(&words, &mut panel);
            let squares: PanelRow = std::array::from_fn(|at| in_steps[at] * steps[at] * steps[at]);
            simd.distances(
                RoundedRows { pairs: &words, steps: &steps, squares: &squares },
                RoundedPanel { pairs: &panel, steps: &steps, squares: &squares },
                &mut out,
            );
            for (a, b) in (0..count * count).map(|at| (at / count, at % count)) {
                let exact: f64 = pairs(&points[a], &points[b]).map(|(a, b)| (a - b).powi(2)).sum();
                let error = (out[a][b] - exact as f32).abs();
                assert!(error <= 1e-4 * (squares[a] + squares[b]), "{simd:?}, {dimensions}");
            }
        }
    }
}

#[test]
fn a_level_that_the_cpu_lacks_is_refused_by_name() {
    assert_eq!(Simd::named("scalar"), Ok(scalar()));
    assert_eq!(Simd::named("").ok(), Simd::available().pop());
    assert!(Simd::named("avx9").unwrap_err().contains("\"avx9\""));
}

/// Lets a run on an emulator insist on the level that it is there to test.
#[test]
fn the_level_in_use_is_the_best_unless_one_is_forced() {
    let best = Simd::available().pop().unwrap().name();
    let forced = std::env::var("NEARCUT_SIMD").ok().filter(|name| !name.is_empty());
    assert_eq!(Simd::chosen().unwrap().name(), forced.as_deref().unwrap_or(best));
}

fn assert_scores_match<const NIBBLES: bool>(seed: u64, lines: usize, count: usize, extreme: bool) {
    let mut random = Random::new(seed);
    let (code_bytes, top) = (lines * LINE, if NIBBLES { 255 } else { 127 });
    let weight = |at: usize| match at % code_bytes < code_bytes - FACTOR_BYTES {
        false => 0,
        true if extreme => -127,
        true => (random.below(255) as i32 - 127) as i8,
    };
    let values = (0..code_bytes << usize::from(NIBBLES)).map(weight).collect();
    let weights =
        Weights { values: Vec::into(values), step: random.unit(), shift: random.normal() };
    let mut code = |_| {
        let level = |_| if extreme { top } else { random.next_u64() as u8 & top };
        let mut code: Vec<u8> = (0..code_bytes - FACTOR_BYTES).map(level).collect();
        code.extend(normals(&mut random, 2).as_bytes());
        code
    };
    let codes: Vec<_> = (0..count).map(&mut code).collect();
    let codes: Vec<&[u8]> = codes.iter().map(Vec::as_slice).collect();
    let score = |simd: Simd| {
        let mut out = vec![f32::NAN; count.next_multiple_of(SCORE_GROUP)];
        simd.score::<NIBBLES>(&weights, (&codes, &codes[count / 2..]), &mut out);
        out.truncate(count);
        out
    };
    for simd in Simd::available() {
        assert_eq!(score(simd), score(scalar()), "{simd:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn codes_score_the_same_at_every_level(seed: u64, lines in 1..9usize, count in 0..19usize, extreme: bool) {
        assert_scores_match::<true>(seed, lines, count, extreme);
        assert_scores_match::<false>(seed, lines, count, extreme);
    }

    #[test]
    fn projections_are_the_same_at_every_level(seed: u64, steps in 1..9usize, groups in 0..6usize) {
        let mut random = Random::new(seed);
        let (columns, rows) = (steps * PROJECTION_STEP, groups * SCORE_GROUP);
        let matrix: Vec<_> = (0..rows * columns).map(|_| random.next_u64() as i8).collect();
        let vector: Vec<_> = (0..columns).map(|_| random.next_u64() as i16).collect();
        let project = |simd: Simd| {
            let mut out = vec![f32::NAN; rows];
            simd.project(&matrix, &vector, &mut out);
            out
        };
        for simd in Simd::available() {
            prop_assert_eq!(project(simd), project(scalar()));
        }
    }

    #[test]
    fn packed_products_are_inner_products(
        seed: u64, dimensions in 1..70usize, count in 0..20usize, columns in 0..2 * PANEL
    ) {
        let mut random = Random::new(seed);
        let rows = normals(&mut random, count * dimensions);
        let others = normals(&mut random, columns.min(PANEL) * dimensions);
        for simd in Simd::available() {
            let mut panel = vec![[f32::NAN; PANEL]; dimensions];
            let mut out = vec![[f32::NAN; PANEL]; count];
            simd.pack(&others, &mut panel);
            simd.products(&rows, &panel, &mut out);
            for (row, products) in rows.chunks(dimensions).zip(out) {
                for (lane, product) in products.into_iter().enumerate() {
                    let other = others.chunks(dimensions).nth(lane).unwrap_or_default();
                    assert_sums(product, pairs(row, other).map(|(a, b)| a * b));
                }
            }
        }
    }
}
