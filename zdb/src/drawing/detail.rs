//! Gives each vertex the tolerance at which Douglas-Peucker simplification would drop it.
//!
//! Rings are first split where borders part ways, so two zones simplify their shared border alike and no slivers
//! open between them.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use geo::Coord;

use crate::geometry::squared_distance;

/// Past this depth a stretch is halved wherever its farthest vertex is, which keeps the work near linear.
const MAX_DEPTH: u32 = 48;

type Key = (u64, u64);

fn key(vertex: Coord) -> Key {
    (vertex.x.to_bits(), vertex.y.to_bits())
}

/// For each vertex of each closed ring, in degrees. A vertex that must stay gets infinity.
pub(super) fn importance(rings: &[&[Coord]]) -> Vec<Vec<f32>> {
    let junctions = junctions(rings);
    let of_ring = |ring: &&[Coord]| {
        let count = ring.len() - 1;
        let mut anchors: Vec<usize> = (0..count).filter(|&at| junctions.contains(&key(ring[at]))).collect();
        if anchors.is_empty() {
            // An island and the hole it fills must start from the same vertex.
            anchors.extend((0..count).min_by_key(|&at| key(ring[at])));
        }
        anchors.extend(anchors.first().map(|first| first + count));
        let mut importance = vec![f32::INFINITY; count];
        for stretch in anchors.windows(2) {
            divide(&ring[..count], stretch[0], stretch[1], f32::MAX, 0, &mut importance);
        }
        importance
    };
    rings.iter().map(of_ring).collect()
}

/// The vertices that have different neighbours in different rings.
fn junctions(rings: &[&[Coord]]) -> HashSet<Key> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let mut visits: Vec<(Key, u64)> = Vec::new();
    for ring in rings {
        let mut before = key(ring[ring.len() - 2]);
        for edge in ring.windows(2) {
            let (here, after) = (key(edge[0]), key(edge[1]));
            visits.push((here, hasher.hash_one((before.min(after), before.max(after)))));
            before = here;
        }
    }
    visits.sort_unstable();
    visits.windows(2).filter(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1).map(|pair| pair[0].0).collect()
}

/// Rates the vertices between `first` and `last`, which count on past the end of the ring.
fn divide(ring: &[Coord], first: usize, last: usize, ceiling: f32, depth: u32, importance: &mut [f32]) {
    let vertex = |at: usize| ring[at % ring.len()];
    let mut ends = [vertex(first), vertex(last)];
    ends.sort_by_key(|&end| key(end));
    let rating =
        |at: usize| (squared_distance(ends[0] - vertex(at), ends[1] - vertex(at)).to_bits(), key(vertex(at)), at);
    let Some((distance, _, farthest)) = (first + 1..last).map(rating).max() else { return };
    let middles = [(first + last) / 2, (first + last).div_ceil(2)];
    let middle = std::cmp::min_by_key(middles[0], middles[1], |&at| key(vertex(at)));
    let split = if depth < MAX_DEPTH { farthest } else { middle };
    let rating = (f64::from_bits(distance).sqrt() as f32).min(ceiling);
    importance[split % ring.len()] = rating;
    divide(ring, first, split, rating, depth + 1, importance);
    divide(ring, split, last, rating, depth + 1, importance);
}
