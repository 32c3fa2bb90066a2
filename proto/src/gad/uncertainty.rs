//! One number by which shapes of different kinds compare: the radius that holds the caller with 67 % probability.

use std::f64::consts::FRAC_PI_2;

use super::{Arc, Confidence, Ellipse, Point, Shape};
use crate::{Metres, geodesy::LocalPlane};

const LEVEL: f64 = 0.67;

type Vector = [f64; 2];

pub(super) fn radius(shape: &Shape) -> Option<Metres> {
    match shape {
        Shape::Polygon(corners) => Some(polygon(corners)),
        Shape::Arc(arc) => Some(uniform(&arc_outline(arc))),
        _ => shape.ellipse().as_ref().map(gaussian),
    }
}

fn gaussian(ellipse: &Ellipse) -> Metres {
    const STEPS: usize = 16;
    let to_standard = Confidence::STANDARD.sigmas() / ellipse.confidence.sigmas();
    let (a, b) = (ellipse.semi_major.0 * to_standard, ellipse.semi_minor.0 * to_standard);
    if a == b {
        return Metres(a);
    }
    // In each direction, the chance of lying beyond r is that of a round Gaussian with that direction's radius.
    let squared_radii: [f64; STEPS] = std::array::from_fn(|step| {
        let (sin, cos) = ((step as f64 + 0.5) / STEPS as f64 * FRAC_PI_2).sin_cos();
        (a * cos).powi(2) + (b * sin).powi(2)
    });
    let beyond = |r: f64| squared_radii.iter().map(|squared| (1.0 - LEVEL).powf(r * r / squared)).sum::<f64>();
    solve(a.max(b), |r| 1.0 - beyond(r) / STEPS as f64)
}

fn polygon(corners: &[Point]) -> Metres {
    let plane = LocalPlane::at(corners[0]);
    let outline: Vec<Vector> = corners.iter().map(|&corner| plane.project(corner)).collect();
    if crosses_itself(&outline) { enclosing(&outline) } else { uniform(&outline) }
}

fn arc_outline(arc: &Arc) -> Vec<Vector> {
    let steps = (arc.included_angle.0 / 6.0).ceil().max(1.0) as u32;
    let at = |radius: f64, step: u32| {
        let (sin, cos) = (arc.included_angle.0 * f64::from(step) / f64::from(steps)).to_radians().sin_cos();
        [radius * sin, radius * cos]
    };
    let (inner, outer) = (arc.inner_radius.0, arc.inner_radius.0 + arc.uncertainty_radius.0);
    (0..=steps).map(|step| at(outer, step)).chain((0..=steps).rev().map(|step| at(inner, step))).collect()
}

fn uniform(outline: &[Vector]) -> Metres {
    let area = edges(outline).map(|(a, b)| cross(a, b)).sum::<f64>() / 2.0;
    if area.abs() < 1e-3 {
        return enclosing(outline);
    }
    let centroid =
        [0, 1].map(|axis| edges(outline).map(|(a, b)| (a[axis] + b[axis]) * cross(a, b)).sum::<f64>() / (6.0 * area));
    let outline: Vec<Vector> = outline.iter().map(|&corner| minus(corner, centroid)).collect();
    let farthest = outline.iter().map(|corner| corner[0].hypot(corner[1])).fold(0.0, f64::max);
    solve(farthest, |r| edges(&outline).map(|(a, b)| area_in_circle(a, b, r)).sum::<f64>() / area)
}

/// For an outline with no meaningful area: the radius that holds all of it.
fn enclosing(outline: &[Vector]) -> Metres {
    let mean = [0, 1].map(|axis| outline.iter().map(|corner| corner[axis]).sum::<f64>() / outline.len() as f64);
    Metres(outline.iter().map(|corner| (corner[0] - mean[0]).hypot(corner[1] - mean[1])).fold(0.0, f64::max))
}

/// The signed area of the triangle (origin, a, b) that lies within `r` of the origin.
fn area_in_circle(a: Vector, b: Vector, r: f64) -> f64 {
    // An end inside the circle has no sector, and next to the origin its angle would be noise.
    let sector = |from: Vector, to: Vector| {
        let is_outside = dot(from, from).max(dot(to, to)) >= r * r;
        if is_outside { r * r * cross(from, to).atan2(dot(from, to)) / 2.0 } else { 0.0 }
    };
    let edge = minus(b, a);
    let (length, along) = (dot(edge, edge), dot(a, edge));
    let discriminant = along * along - length * (dot(a, a) - r * r);
    if discriminant <= 0.0 {
        return sector(a, b);
    }
    let [enter, leave] = [-1.0, 1.0].map(|sign| {
        let t = ((sign * discriminant.sqrt() - along) / length).clamp(0.0, 1.0);
        [a[0] + t * edge[0], a[1] + t * edge[1]]
    });
    sector(a, enter) + cross(enter, leave) / 2.0 + sector(leave, b)
}

fn crosses_itself(outline: &[Vector]) -> bool {
    let separates = |(a, b): (Vector, Vector), (c, d): (Vector, Vector)| {
        cross(minus(b, a), minus(c, a)) * cross(minus(b, a), minus(d, a)) < 0.0
    };
    edges(outline).any(|one| edges(outline).any(|other| separates(one, other) && separates(other, one)))
}

/// Bisects for the radius at which a rising probability reaches the level.
fn solve(upper: f64, probability: impl Fn(f64) -> f64) -> Metres {
    let (mut low, mut high) = (0.0, upper);
    for _ in 0..14 {
        let middle = (low + high) / 2.0;
        if probability(middle) < LEVEL { low = middle } else { high = middle }
    }
    Metres(high)
}

fn edges(outline: &[Vector]) -> impl Iterator<Item = (Vector, Vector)> {
    outline.iter().copied().zip(outline.iter().copied().cycle().skip(1))
}

fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1]]
}

fn cross(a: Vector, b: Vector) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}
