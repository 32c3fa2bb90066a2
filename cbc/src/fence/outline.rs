//! Outlines: simple anticlockwise rings without holes, with room for their corners to be rounded to the grid.

use geo::algorithm::bool_ops::FillRule;
use geo::{BooleanOps, Coord, LineString, MultiPolygon, OpType, Polygon, Vector2DOps};

/// Rounding moves a corner by at most half a step. The rest allows for the overlay's own rounding.
const MARGIN_STEPS: f64 = 0.55;

/// The outlines of whatever `rings` enclose, grown by the most that rounding can take away again.
///
/// The rings may run either way, cross themselves, or be a line there and back.
pub(super) fn grown<'a>(rings: impl IntoIterator<Item = &'a LineString>, grid_step: Coord) -> Vec<LineString> {
    let half = grid_step * MARGIN_STEPS;
    let both_sides = rings.into_iter().flat_map(|ring| {
        let mut corners = ring.0.clone();
        corners.dedup();
        corners.pop();
        let right = offset(&corners, half);
        corners.reverse();
        [right, offset(&corners, half)]
    });
    merged(both_sides)
}

/// The outlines of the union of anticlockwise rings.
pub(super) fn merged(rings: impl IntoIterator<Item = LineString>) -> Vec<LineString> {
    let filled = |ring| Polygon::new(ring, Vec::new());
    let union = |pieces: MultiPolygon| {
        pieces.boolean_op_with_fill_rule(&MultiPolygon::empty(), OpType::Union, FillRule::Positive)
    };
    let mut parts = union(rings.into_iter().map(filled).collect());
    if parts.0.len() > 1 {
        // Filling a hole swallows the islands in it.
        parts = union(parts.into_iter().map(|part| filled(part.into_inner().0)).collect());
    }
    parts.into_iter().map(|part| part.into_inner().0).collect()
}

/// The path that a box's outermost corner takes while the box's middle goes round the ring, on the ring's right.
///
/// Together with the path of the reversed ring, it winds positively round every point that the box sweeps.
fn offset(corners: &[Coord], half: Coord) -> LineString {
    let box_corners =
        [(1.0, -1.0), (1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0)].map(|(x, y)| Coord { x: x * half.x, y: y * half.y });
    let quadrant = |heading: Coord| match heading {
        Coord { x, y } if x > 0.0 && y >= 0.0 => 0,
        Coord { y, .. } if y > 0.0 => 1,
        Coord { x, .. } if x < 0.0 => 2,
        _ => 3,
    };
    let mut path = Vec::with_capacity(2 * corners.len());
    for (index, &corner) in corners.iter().enumerate() {
        let arriving = corner - corners[(index + corners.len() - 1) % corners.len()];
        let leaving = corners[(index + 1) % corners.len()] - corner;
        let (from, to): (usize, usize) = (quadrant(arriving), quadrant(leaving));
        if from == to || arriving.wedge_product(leaving) >= 0.0 {
            path.extend((0..=(to + 4 - from) % 4).map(|turn| corner + box_corners[(from + turn) % 4]));
        } else {
            path.extend([corner + box_corners[from], corner, corner + box_corners[to]]);
        }
    }
    path.into()
}
