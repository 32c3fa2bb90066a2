//! The run as SVG: one panel for each way of delivery.

use std::fmt::Write;

use geo::Coord;
use gmlc_proto::alert::wac::{Shape, WarningArea};
use gmlc_proto::gad::Point;

use super::Simulation;
use super::report::{Report, Row};
use super::town::{RANGE_M, SECTOR_DEGREES};
use crate::alert::mme;

const PANEL_WIDTH: f64 = 560.0;
const GAP: f64 = 20.0;
const CAPTION_HEIGHT: f64 = 28.0;
const LEGEND_HEIGHT: f64 = 64.0;

/// The class of each kind of dot, and what it means. Later ones are drawn on top.
const DOTS: [(&str, &str); 4] = [
    ("quiet", "outside, left alone"),
    ("disturbed", "outside, disturbed"),
    ("alerted", "inside, alerted"),
    ("missed", "inside, missed"),
];

const STYLE: &str = "text{font:14px sans-serif;fill:#222}path{vector-effect:non-scaling-stroke;fill:none;stroke-linecap:round}\
    .cell{stroke:#e2e2e2}.sending{fill:#f5d76e;fill-opacity:.22;stroke:#d9bd62;stroke-width:.5}.area{stroke:#111;stroke-width:1.5}\
    .fence{stroke:#9c27b0;stroke-dasharray:4 5;stroke-width:2.5;stroke-linecap:butt}.quiet{stroke:#b5b5b5;stroke-width:2.5}\
    .disturbed{stroke:#e66100;stroke-width:4}.alerted{stroke:#0b6fc2;stroke-width:4}.missed{stroke:#000;stroke-width:7}";

pub(super) fn draw(simulation: &Simulation, report: &Report) -> anyhow::Result<String> {
    let bounds = simulation.town.bounds;
    let map_height = (PANEL_WIDTH * bounds.height() / bounds.width()).round();
    let (width, legend_y) = (2.0 * PANEL_WIDTH + 3.0 * GAP, 2.0 * (CAPTION_HEIGHT + map_height + GAP));
    let height = legend_y + LEGEND_HEIGHT;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<title>A simulated alert, delivered in four ways</title><style>{STYLE}</style><rect width="100%" height="100%" fill="#fff"/>
"##
    );
    let view = format!("{:.0} {:.0} {:.0} {:.0}", bounds.min().x, -bounds.max().y, bounds.width(), bounds.height());
    for (index, row) in (0..).zip(&report.deliveries) {
        let x = GAP + f64::from(index % 2) * (PANEL_WIDTH + GAP);
        let y = GAP + f64::from(index / 2) * (CAPTION_HEIGHT + map_height + GAP);
        let (name, percent, disturbed) = (row.delivery.name(), 100.0 * row.inside_alerted_share, row.outside_disturbed);
        write!(svg, r#"<text x="{x}" y="{}"><tspan font-weight="bold">{name}</tspan>"#, y + 16.0)?;
        writeln!(svg, ": {percent:.1} % inside alerted, {disturbed} outside disturbed</text>")?;
        writeln!(
            svg,
            r#"<svg x="{x}" y="{}" width="{PANEL_WIDTH}" height="{map_height}" viewBox="{view}">"#,
            y + CAPTION_HEIGHT
        )?;
        panel(&mut svg, simulation, row)?;
        svg += "</svg>\n";
    }
    let lines =
        [("area", "the issuer's area"), ("fence", "the fence that is sent"), ("sending", "a broadcasting cell")];
    let marks = DOTS.iter().map(|dot| (dot, "m7 0h0")).chain(lines.iter().map(|line| (line, "m0-6h14v12h-14z")));
    for (index, ((class, meaning), mark)) in (0..).zip(marks) {
        let (x, y) = (GAP + f64::from(index % 4) * width / 4.0, legend_y + GAP + f64::from(index / 4) * 24.0);
        writeln!(
            svg,
            r#"<path class="{class}" d="M{x} {y}{mark}"/><text x="{}" y="{}">{meaning}</text>"#,
            x + 22.0,
            y + 5.0
        )?;
    }
    Ok(svg + "</svg>\n")
}

fn panel(svg: &mut String, simulation: &Simulation, row: &Row) -> anyhow::Result<()> {
    let mut path = |class: &str, outline: String| writeln!(svg, r#"<path class="{class}" d="{outline}"/>"#);
    let (town, target) = (&simulation.town, simulation.target(row.delivery));
    for mast in &town.masts {
        for (sector, cell) in (0..).zip(mast.cells) {
            let rim = |side: u8| {
                xy(mast.at + Coord::from((f64::from(side) * SECTOR_DEGREES).to_radians().sin_cos()) * RANGE_M)
            };
            let wedge = format!("M{}L{}A{RANGE_M} {RANGE_M} 0 0 1 {}z", xy(mast.at), rim(sector), rim(sector + 1));
            path(if mme::includes(&target, cell) { "sending" } else { "cell" }, wedge)?;
        }
    }
    let coordinates = row.delivery.degrade(&simulation.alert).and_then(|broadcast| broadcast.coordinates);
    for shape in WarningArea::decode(&coordinates.unwrap_or_default())?.shapes() {
        if let Shape::Polygon(corners) = shape {
            let corners = corners.iter().filter_map(|corner| Point::new(corner.lat(), corner.lon()).ok());
            path("fence", ring(corners.map(|corner| town.place(corner))))?;
        }
    }
    path("area", ring(town.area.exterior().coords().copied()))?;

    let mut dots: [String; 4] = Default::default();
    for (person, story) in &simulation.people {
        let (kind, at) = match (story.entered.filter(|_| story.covered_inside), story.showings(row.delivery).first()) {
            (None, _) if story.entered.is_some() => continue,
            (None, None) => (0, person.home),
            (None, Some(showing)) => (1, showing.at),
            (Some(entered), Some(_)) => (2, entered),
            (Some(entered), None) => (3, entered),
        };
        write!(dots[kind], "M{}h0", xy(at))?;
    }
    Ok(DOTS.iter().zip(dots).try_for_each(|((class, _), dots)| path(class, dots))?)
}

fn ring(corners: impl Iterator<Item = Coord>) -> String {
    format!("M{}z", corners.map(xy).collect::<Vec<_>>().join("L"))
}

/// SVG's y axis points down.
fn xy(at: Coord) -> String {
    format!("{:.0} {:.0}", at.x, -at.y)
}
