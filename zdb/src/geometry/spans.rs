//! Where a line of latitude runs inside an outline.

use geo::{Coord, Polygon};

use super::rings;

/// Where the edge from `a` to `b`, which is not level, reaches `y`.
#[inline]
pub(crate) fn x_at(a: Coord, b: Coord, y: f64) -> f64 {
    a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x)
}

/// The west and east ends of each stretch of the line at `y` that is inside the edges.
pub(crate) fn spans<'a>(edges: impl IntoIterator<Item = &'a [Coord]>, y: f64) -> impl Iterator<Item = (f64, f64)> {
    let crossed = edges.into_iter().filter(|edge| (edge[0].y > y) != (edge[1].y > y));
    let mut crossings: Vec<f64> = crossed.map(|edge| x_at(edge[0], edge[1], y)).collect();
    crossings.sort_by(f64::total_cmp);
    (0..crossings.len() / 2).map(move |span| (crossings[2 * span], crossings[2 * span + 1]))
}

/// A point inside, even of a sliver or a crescent: the middle of the widest span at half height.
pub(crate) fn point_inside(polygon: &Polygon) -> Coord {
    let mut levels: Vec<f64> = polygon.exterior().coords().map(|vertex| vertex.y).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let middle = levels.windows(2).nth(levels.len().saturating_sub(1) / 2).map(|pair| pair[0].midpoint(pair[1]));
    let widest = middle.and_then(|y| {
        let spans = spans(rings(polygon).flat_map(|ring| ring.0.windows(2)), y);
        spans.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).map(|(west, east)| Coord { x: west.midpoint(east), y })
    });
    widest.or(polygon.exterior().0.first().copied()).unwrap_or_default()
}
