//! Draws each method's distribution of errors as an SVG, on a logarithmic scale.

use super::Score;

const LEFT: f64 = 60.0;
const TOP: f64 = 20.0;
const WIDTH: f64 = 560.0;
const HEIGHT: f64 = 360.0;
/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#999999", "#e69f00", "#cc79a7", "#56b4e9", "#009e73", "#0072b2", "#d55e00"];

pub(in crate::mslc) fn svg(scores: &[Score]) -> String {
    let largest = scores.iter().map(|score| score.p95_m).fold(100.0, f64::max);
    let smallest = scores.iter().map(|score| score.median_m / 8.0).fold(largest / 10.0, f64::min).max(1.0);
    let (first, last) = (smallest.log10().floor(), largest.log10().ceil());
    let x = |metres: f64| LEFT + WIDTH * ((metres.log10() - first) / (last - first)).clamp(0.0, 1.0);
    let y = |share: f64| TOP + HEIGHT * (1.0 - share);
    let (right, bottom) = (LEFT + WIDTH, TOP + HEIGHT);

    let mut parts = vec![
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 840 430" font-family="sans-serif" font-size="13">"#
            .into(),
        r#"<title>Share of held-out reports within each error</title><rect width="840" height="430" fill="white"/>"#
            .into(),
        label(LEFT + WIDTH / 2.0, bottom + 40.0, "middle", "error in metres"),
    ];
    let ticks = (first as i32..=last as i32).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    for metres in ticks.filter(|metres| metres.log10() <= last) {
        parts.push(line(&[(x(metres), TOP), (x(metres), bottom)], GRID));
        parts.push(label(x(metres), bottom + 18.0, "middle", &metres.to_string()));
    }
    for percent in [0, 25, 50, 67, 95] {
        let level = y(f64::from(percent) / 100.0);
        parts.push(line(&[(LEFT, level), (right, level)], GRID));
        parts.push(label(LEFT - 8.0, level + 4.0, "end", &format!("{percent} %")));
    }
    for (row, (score, colour)) in scores.iter().zip(COLOURS.iter().rev().take(scores.len()).rev()).enumerate() {
        let dashes = if score.within_radius.is_none() { "5 4" } else { "none" };
        let style = format!(r#"stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}""#);
        let at = |share: f64| (x(score.errors_m[(share * (score.located - 1) as f64) as usize]), y(share));
        let curve: Vec<_> = (0..=200).map(|step| at(f64::from(step) / 200.0)).collect();
        let key = TOP + 12.0 + 22.0 * row as f64;
        parts.push(line(&curve, &style));
        parts.push(line(&[(right + 16.0, key), (right + 44.0, key)], &style));
        parts.push(label(right + 52.0, key + 4.0, "start", score.method));
    }
    parts.join("\n") + "\n</svg>\n"
}

const GRID: &str = r##"stroke="#dddddd""##;

fn line(points: &[(f64, f64)], style: &str) -> String {
    let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!(r#"<polyline points="{}" fill="none" {style}/>"#, points.join(" "))
}

/// Every text is one of ours, so none needs escaping.
fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
}
