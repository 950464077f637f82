//! From lists of nearest neighbours to an undirected graph.

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use super::graph::{BLOCK_NODES, Block, Graph};
use super::pieces::in_pieces;
use super::{Cancelled, check};
use crate::Result;

/// Reversed links are first sorted into at most this many stripes of rows. The ends of so many
/// lists fit the first-level cache, where writing each link straight to its row would miss every
/// time.
const MAX_STRIPES: usize = 256;

/// A link, filed under the row it points to.
#[derive(Clone, Copy)]
struct Link {
    from: u32,
    to: u32,
}

/// Joins each row to those it lists and those that list it: weight 2 if both hold, else 1.
/// Padding, repeats and a row's mention of itself are dropped.
pub(super) fn symmetrise(neighbours: &[u32], k: usize, cancelled: Cancelled) -> Result<Graph<u8>> {
    join_both_ways(neighbours, k, 1, cancelled)
}

/// Like [`symmetrise`], but at each end an edge weighs 1 if this row lists the other, plus
/// `incoming` if the other lists this one.
pub(super) fn join_both_ways(
    neighbours: &[u32],
    k: usize,
    incoming: u8,
    cancelled: Cancelled,
) -> Result<Graph<u8>> {
    let rows = neighbours.len() / k;
    let stripe_rows = rows.div_ceil(MAX_STRIPES).next_power_of_two().max(BLOCK_NODES);
    let mut stripes: Vec<Vec<Vec<Link>>> = vec![Vec::new(); rows.div_ceil(stripe_rows)];

    let file = |piece: Range<usize>| {
        file_links(
            &neighbours[piece.start * k..piece.end * k],
            k,
            piece.start,
            rows,
            stripe_rows,
            cancelled,
        )
    };
    for piece in in_pieces(rows, &file) {
        stripes.iter_mut().zip(piece?).for_each(|(stripe, links)| stripe.push(links));
    }

    let blocks: Vec<Vec<Block<u8>>> =
        (stripes.into_par_iter().zip(neighbours.par_chunks(stripe_rows * k)).enumerate())
            .map(|(stripe, (links, lists))| {
                check(cancelled)
                    .map(|()| merge_stripe(lists, k, stripe * stripe_rows, links, incoming))
            })
            .collect::<Result<_>>()?;
    Ok(Graph::of_rows(blocks.into_iter().flatten().collect()))
}

/// The links in `lists`, which start at row `first`, by the stripe that they point into.
fn file_links(
    lists: &[u32],
    k: usize,
    first: usize,
    rows: usize,
    stripe_rows: usize,
    cancelled: Cancelled,
) -> Result<Vec<Vec<Link>>> {
    let stripe_of = |row: u32| row as usize >> stripe_rows.trailing_zeros();
    let mut counts = vec![0; rows.div_ceil(stripe_rows)];
    lists.iter().filter(|&&to| to != u32::MAX).for_each(|&to| counts[stripe_of(to)] += 1);
    let mut stripes: Vec<Vec<Link>> = counts.into_iter().map(Vec::with_capacity).collect();
    for (row, list) in (first..).zip(lists.chunks_exact(k)) {
        if row % BLOCK_NODES == 0 {
            check(cancelled)?;
        }
        for &to in list.iter().filter(|&&to| to != u32::MAX && to as usize != row) {
            stripes[stripe_of(to)].push(Link { from: row as u32, to });
        }
    }
    Ok(stripes)
}

/// The blocks of the rows from `first` on, given their own `lists` and the `links` into them in row
/// order.
fn merge_stripe(
    lists: &[u32],
    k: usize,
    first: usize,
    links: Vec<Vec<Link>>,
    incoming: u8,
) -> Vec<Block<u8>> {
    let rows = lists.len() / k;
    let mut starts = vec![0; rows + 2];
    links.iter().flatten().for_each(|link| starts[link.to as usize - first + 2] += 1);
    (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
    let mut sources = vec![0; starts[rows + 1]];
    for link in links.into_iter().flatten() {
        let next = &mut starts[link.to as usize - first + 1];
        sources[*next] = link.from;
        *next += 1;
    }

    let fill = |start: usize| {
        let end = rows.min(start + BLOCK_NODES);
        let mut block =
            Block::with_capacity(end - start, (end - start) * k + starts[end] - starts[start]);
        for row in start..end {
            let (listed, listing) =
                (&lists[row * k..][..k], &sources[starts[row]..starts[row + 1]]);
            for (index, &to) in listed.iter().enumerate() {
                if to != u32::MAX && to as usize != first + row && !holds(&listed[..index], to) {
                    block.push_edge(to, 1 + incoming * u8::from(holds(listing, to)));
                }
            }
            for repeats in
                listing.chunk_by(|a, b| a == b).filter(|repeats| !holds(listed, repeats[0]))
            {
                block.push_edge(repeats[0], incoming);
            }
            block.end_node();
        }
        block.trimmed()
    };
    (0..rows).step_by(BLOCK_NODES).map(fill).collect()
}

/// `contains` without the early exit, which short lists mispredict.
fn holds(list: &[u32], row: u32) -> bool {
    list.iter().fold(false, |found, &other| found | (other == row))
}

/// Writes the graph that [`cut_graph`](super::cut_graph) cuts in METIS format, with edge weights.
pub(crate) fn write_metis(neighbours: &[u32], k: usize, out: &mut impl Write) -> io::Result<()> {
    let graph = symmetrise(neighbours, k, &|| false).map_err(io::Error::other)?;
    let mut out = io::BufWriter::new(out);
    writeln!(out, "{} {} 1", graph.nodes(), graph.edge_ends() / 2)?;
    for node in 0..graph.nodes() {
        let mut separator = "";
        for (other, weight) in graph.edges(node) {
            write!(out, "{separator}{} {weight}", other + 1)?;
            separator = " ";
        }
        writeln!(out)?;
    }
    out.flush()
}
