//! The rows that have passed the sieve, on their way into the beam.

use crate::format::Link;
use crate::graph::{Beam, Candidate, Graph, ones};
use crate::kernel::{COMPARED, below};
use crate::quantize::{Codec, Scorer};

/// A bit for each of 64 slots.
#[derive(Clone, Copy)]
struct Word {
    bits: u64,
    first: Link,
}

#[derive(Default)]
pub(super) struct Survivors {
    /// The first `count` are in use, and none of those is zero.
    words: Vec<Word>,
    count: usize,
}

/// Rows that are scored together.
struct Batch<'a> {
    links: [Link; COMPARED],
    codes: [&'a [u8]; COMPARED],
    count: usize,
}

/// One batch is scored while the next one's codes arrive.
pub(super) struct Batches<'a> {
    batches: [Batch<'a>; 2],
    /// Which is the next.
    turn: usize,
    pub scored: usize,
}

impl Survivors {
    /// Adds those of the slots from `first` on that have a bit.
    #[inline(always)]
    pub fn add(&mut self, Link(first): Link, bits: &[u64]) {
        if self.words.len() < self.count + bits.len() {
            self.words.resize(self.count + bits.len(), Word { bits: 0, first: Link::NONE });
        }
        let mut count = self.count;
        for (at, &bits) in bits.iter().enumerate() {
            self.words[count] = Word { bits, first: Link(first.wrapping_add(64 * at as u32)) };
            count += usize::from(bits != 0);
        }
        self.count = count;
    }

    /// Moves them all into `batches`, and calls `score` whenever one is full. Where the bits are
    /// cannot be predicted, so no branch depends on it.
    #[inline(always)]
    pub fn drain<'a>(
        &mut self,
        graph: &'a Graph,
        batches: &mut Batches<'a>,
        mut score: impl FnMut(&mut Batches<'a>),
    ) {
        let (words, mut at) = (&mut self.words[..std::mem::take(&mut self.count)], 0);
        let mut left: usize = words.iter().map(|word| word.bits.count_ones() as usize).sum();
        while left > 0 {
            let next = &mut batches.batches[batches.turn % 2];
            let (mut count, taken) = (next.count, left.min(COMPARED - next.count));
            for _ in 0..taken {
                let Word { bits, first } = &mut words[at];
                let link = Link(first.0.wrapping_add(bits.trailing_zeros()));
                *bits &= bits.wrapping_sub(1);
                at += usize::from(*bits == 0);
                if let Some(code) = graph.code(link) {
                    (next.links[count % COMPARED], next.codes[count % COMPARED]) = (link, code);
                    count += 1;
                }
            }
            (next.count, left) = (count, left - taken);
            if count == COMPARED {
                score(batches);
            }
        }
    }
}

impl Batches<'_> {
    #[inline(always)]
    pub fn new() -> Self {
        let batch = || Batch { links: [Link(0); COMPARED], codes: [&[]; COMPARED], count: 0 };
        Self { batches: [batch(), batch()], turn: 0, scored: 0 }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.batches.iter().all(|batch| batch.count == 0)
    }

    /// Offers the older batch to the beam, and makes it the next.
    #[inline(always)]
    pub fn score(
        &mut self,
        codec: &Codec,
        (scorer, beam): (&mut Scorer, &mut Beam),
        observe: &mut impl FnMut(&[Link], &mut [f32]),
    ) {
        let (next, ready) = (&self.batches[self.turn % 2], &self.batches[(self.turn + 1) % 2]);
        let (links, mut estimates) = (&ready.links[..ready.count], [0.0; COMPARED]);
        scorer.score(
            codec,
            (&ready.codes[..ready.count], &next.codes[..next.count]),
            &mut estimates,
        );
        observe(links, &mut estimates[..links.len()]);
        for at in ones(u64::from(below(&estimates, beam.threshold())) & ((1 << links.len()) - 1)) {
            beam.insert(Candidate::new(estimates[at], links[at]));
        }
        (self.scored, self.turn) = (self.scored + links.len(), self.turn + 1);
        self.batches[self.turn % 2].count = 0;
    }
}
