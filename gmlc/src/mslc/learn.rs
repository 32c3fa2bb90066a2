//! The little numerical fitting that learning from a survey needs.

use std::collections::VecDeque;

/// The value below which `share` of the values lie, by linear interpolation. `None` if there are none.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    let rank = share * values.len().checked_sub(1)? as f64;
    let (below, above) = (values[rank.floor() as usize], values[rank.ceil() as usize]);
    Some(below + (above - below) * rank.fract())
}

/// The first of the choices with the least cost.
pub(super) fn cheapest<T>(choices: impl IntoIterator<Item = T>, cost: impl Fn(&T) -> f64) -> Option<T> {
    let costed = choices.into_iter().map(|choice| (cost(&choice), choice));
    costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, choice)| choice)
}

// These two loops are most of the cost of learning. Without iterators they are fast enough in a debug build too.
pub(super) fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    let (mut sum, mut index) = (0.0, 0);
    while index < N {
        sum += a[index] * b[index];
        index += 1;
    }
    sum
}

pub(super) fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, term: &[f64; N]) {
    let mut index = 0;
    while index < N {
        sum[index] += factor * term[index];
        index += 1;
    }
}

/// The weights that minimise the mean loss over the examples, plus `stiffness` times their squared distance from
/// `prior`. `loss` returns an example's loss and adds its gradient to the last argument.
pub(super) fn fit<T, const N: usize>(
    examples: &[T],
    prior: [f64; N],
    stiffness: f64,
    loss: impl Fn(&T, &[f64; N], &mut [f64; N]) -> f64,
) -> [f64; N] {
    let share = 1.0 / examples.len().max(1) as f64;
    minimise(prior, |weights| {
        let mut gradient = [0.0; N];
        let total: f64 = examples.iter().map(|example| loss(example, weights, &mut gradient)).sum();
        let drift = difference(weights, &prior);
        gradient = gradient.map(|slope| slope * share);
        add_scaled(&mut gradient, 2.0 * stiffness, &drift);
        (total * share + stiffness * dot(&drift, &drift), gradient)
    })
}

/// L-BFGS with a halving line search. It only ever steps downhill, so the result is finite if `start` is.
fn minimise<const N: usize>(start: [f64; N], evaluate: impl Fn(&[f64; N]) -> (f64, [f64; N])) -> [f64; N] {
    const MAX_STEPS: usize = 40;
    const MAX_HALVINGS: i32 = 12;
    const SETTLED: f64 = 1e-4;

    let (mut point, (mut value, mut gradient)) = (start, evaluate(&start));
    let mut history = VecDeque::new();
    for _ in 0..MAX_STEPS {
        let direction = downhill(gradient, &history);
        let lower = (0..MAX_HALVINGS).find_map(|halvings| {
            let mut next = point;
            add_scaled(&mut next, 0.5f64.powi(halvings), &direction);
            Some((next, evaluate(&next))).filter(|(_, (next_value, _))| *next_value < value)
        });
        let Some((next, (next_value, next_gradient))) = lower else { break };
        let (step, change) = (difference(&next, &point), difference(&next_gradient, &gradient));
        if dot(&step, &change) > 1e-12 {
            history.push_front((step, change));
        }
        let gain = value - next_value;
        (point, value, gradient) = (next, next_value, next_gradient);
        if gain < SETTLED {
            break;
        }
    }
    point
}

/// The quasi-Newton direction, from earlier steps and the changes of gradient that they brought, newest first.
fn downhill<const N: usize>(mut direction: [f64; N], history: &VecDeque<([f64; N], [f64; N])>) -> [f64; N] {
    let mut shares = Vec::with_capacity(history.len());
    for (step, change) in history {
        let share = dot(step, &direction) / dot(step, change);
        add_scaled(&mut direction, -share, change);
        shares.push(share);
    }
    let scale = match history.front() {
        Some((step, change)) => dot(step, change) / dot(change, change),
        None => 0.5 / dot(&direction, &direction).sqrt().max(1e-9),
    };
    direction = direction.map(|slope| slope * scale);
    for ((step, change), share) in history.iter().zip(shares).rev() {
        let correction = share - dot(change, &direction) / dot(step, change);
        add_scaled(&mut direction, correction, step);
    }
    direction.map(|slope| -slope)
}

fn difference<const N: usize>(a: &[f64; N], b: &[f64; N]) -> [f64; N] {
    std::array::from_fn(|index| a[index] - b[index])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate_as_numpy_does() {
        assert_eq!(quantile([4.0, 1.0, 3.0, 2.0], 0.5), Some(2.5));
        assert_eq!(quantile([10.0, 20.0], 0.75), Some(17.5));
        assert_eq!(quantile([], 0.5), None);
    }

    #[test]
    fn a_line_is_recovered_from_its_points_and_the_prior_from_none() {
        let squared_error = |(x, y): &([f64; 2], f64), weights: &[f64; 2], gradient: &mut [f64; 2]| {
            let error = dot(weights, x) - y;
            add_scaled(gradient, 2.0 * error, x);
            error * error
        };
        let points: Vec<_> = (0..20).map(f64::from).map(|x| ([1.0, x], 3.0 - 2.0 * x)).collect();
        let [intercept, slope] = fit(&points, [0.0; 2], 0.0, squared_error);
        assert!((intercept - 3.0).abs() < 0.02 && (slope + 2.0).abs() < 0.02, "{intercept} {slope}");
        assert_eq!(fit(&[], [1.0, 2.0], 0.1, squared_error), [1.0, 2.0]);
    }
}
