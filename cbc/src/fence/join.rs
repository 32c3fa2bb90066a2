//! Joining outlines by the shortest bridges, to make fewer shapes.

use std::cell::OnceCell;
use std::collections::BinaryHeap;

use geo::{BoundingRect, Coord, Line, LineString, Rect, Vector2DOps};
use rstar::RTree;

use super::outline;
use super::plane::step_to;
use super::ranked::Ranked;

/// Bridges every gap narrower than `reach`, and then the next narrowest until `most` outlines are left.
pub(super) fn joined(outlines: Vec<LineString>, most: usize, reach: f64, grid_step: Coord) -> Vec<LineString> {
    let there_and_back = |bridge: Line| LineString(vec![bridge.start, bridge.end, bridge.start]);
    let bridges: Vec<_> = bridges(&outlines, most, reach).into_iter().map(there_and_back).collect();
    if bridges.is_empty() {
        return outlines;
    }
    // One by one, since bridges that meet must not fill what lies between them.
    let causeways = bridges.iter().flat_map(|bridge| outline::grown([bridge], grid_step));
    outline::merged(outlines.into_iter().chain(causeways))
}

/// Kruskal's algorithm. A pair is first ranked by the gap between its boxes, and measured only when its turn comes.
fn bridges(outlines: &[LineString], most: usize, reach: f64) -> Vec<Line> {
    let boxes: Vec<_> = outlines.iter().map(BoundingRect::bounding_rect).collect();
    let pairs = (0..outlines.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut gaps: BinaryHeap<_> =
        pairs.filter_map(|(a, b)| Some(Ranked(-gap(boxes[a]?, boxes[b]?), (a, b, None::<Box<Line>>)))).collect();
    let edges: Vec<OnceCell<RTree<Line>>> = vec![OnceCell::new(); outlines.len()];
    let mut groups: Vec<_> = (0..outlines.len()).collect();
    let mut bridges = Vec::new();
    while let Some(Ranked(rank, (a, b, measured))) = gaps.pop() {
        if -rank >= reach && outlines.len() - bridges.len() <= most {
            break;
        }
        let (kept, absorbed) = (groups[a], groups[b]);
        if kept == absorbed {
            continue;
        }
        if let Some(bridge) = measured {
            groups.iter_mut().filter(|group| **group == absorbed).for_each(|group| *group = kept);
            bridges.push(*bridge);
        } else {
            let (small, large) = if outlines[a].0.len() < outlines[b].0.len() { (a, b) } else { (b, a) };
            let edges = edges[large].get_or_init(|| RTree::bulk_load(outlines[large].lines().collect()));
            let bridge = shortest(&outlines[small], edges);
            gaps.extend(bridge.map(|bridge| Ranked(-bridge.delta().magnitude(), (a, b, Some(Box::new(bridge))))));
        }
    }
    bridges
}

fn shortest(from: &LineString, to: &RTree<Line>) -> Option<Line> {
    let spans = from.coords().filter_map(|&at| Some(Line::new(at, at + step_to(at, *to.nearest_neighbor(at.into())?))));
    spans.min_by(|a, b| a.delta().magnitude_squared().total_cmp(&b.delta().magnitude_squared()))
}

fn gap(a: Rect, b: Rect) -> f64 {
    let (ahead, behind) = (a.min() - b.max(), b.min() - a.max());
    ahead.x.max(behind.x).max(0.0).hypot(ahead.y.max(behind.y).max(0.0))
}
