//! An answer as a call taker would want to read it.

use std::fmt::{self, Display};

use gmlc_proto::e2::{PositionReply, PositionResult, Source};
use gmlc_proto::gad::{Confidence, Ellipse, Point, Shape};
use gmlc_proto::{Msisdn, Timestamp, held};
use gmlc_service::clock;

/// Lines of a label and a value.
#[derive(Default)]
pub(super) struct Card(Vec<(&'static str, String)>);

impl Card {
    pub(super) fn of_reply(reply: &PositionReply) -> Self {
        let mut card = Self::default();
        card.add("Result", Some(result(reply.result)));
        card.add("Phase", reply.phase);
        card.add("Callback", reply.callback.map(Msisdn::digits));
        card.add_position(reply.location.as_ref(), reply.time);
        card.add("Source", reply.source.map(source));
        card.add("Method", reply.method.as_ref());
        reply.caveats.iter().for_each(|caveat| card.add("Caveat", Some(caveat)));
        card.add("Key", reply.esrk);
        card.add("ESRD", reply.esrd);
        let chance = |probability: f64| format!(" ({:.0} %)", probability * 100.0);
        let zone_chance = reply.probability.map(chance).unwrap_or_default();
        card.add("Zone", reply.zone_id.as_ref().map(|zone| format!("{zone}{zone_chance}")));
        for other in &reply.alternatives {
            card.add("Or zone", Some(format!("{}{}", other.zone_id, chance(other.probability))));
        }
        card.add("Cell", reply.cell);
        card.add("Cell site", reply.cell_address.as_ref());
        card
    }

    pub(super) fn of_held(response: &held::Response) -> Self {
        let mut card = Self::default();
        if let Some(presence) = &response.presence {
            card.add("Callback", presence.callback.map(Msisdn::digits));
            card.add_position(presence.shape.as_ref(), presence.time);
            card.add("Method", presence.method.as_ref());
            presence.notes.iter().for_each(|note| card.add("Note", Some(note)));
        }
        card.add("Location URI", response.uri.as_ref().map(|(uri, _)| uri));
        card
    }

    pub(super) fn add(&mut self, label: &'static str, value: Option<impl Display>) {
        // The text comes from a peer and goes to a terminal.
        self.0.extend(value.map(|value| (label, value.to_string().replace(char::is_control, " "))));
    }

    fn add_position(&mut self, shape: Option<&Shape>, time: Option<Timestamp>) {
        self.add("Position", shape.map(describe));
        self.add("Altitude", shape.and_then(altitude));
        self.add("Time", time.map(|time| format!("{time} ({} s ago)", clock::now().since(time).as_secs())));
    }
}

impl Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|(label, value)| writeln!(f, "{label:<13} {value}"))
    }
}

fn result(result: PositionResult) -> &'static str {
    match result {
        PositionResult::Initial => "initial position",
        PositionResult::Updated => "updated position",
        PositionResult::LastKnown => "last known position",
        PositionResult::NotAvailable => "no position is available",
        PositionResult::CallerDisconnected => "the caller has disconnected",
        PositionResult::Test => "the link works",
        other => other.as_str(),
    }
}

fn source(source: Source) -> &'static str {
    match source {
        Source::FastFix => "the FastFix",
        Source::AccurateFix => "the accurate fix",
        Source::Cell => "the serving cell",
        Source::Measurements => "radio measurements",
        other => other.as_str(),
    }
}

/// A shape in words.
pub(crate) fn describe(shape: &Shape) -> String {
    let at = |point: &Point| format!("{:.6}, {:.6}", point.lat(), point.lon());
    let sure = |stated: Confidence| stated.percent().map(|percent| format!(", {percent} % sure")).unwrap_or_default();
    let ellipse = |Ellipse { centre, semi_major, semi_minor, orientation, confidence }: &Ellipse| {
        let (major, minor, bearing) = (semi_major.0, semi_minor.0, orientation.0);
        format!("{} within {major:.0} m along {bearing:.0}° and {minor:.0} m across{}", at(centre), sure(*confidence))
    };
    match shape {
        Shape::Point(point) | Shape::PointAltitude { point, .. } => at(point),
        Shape::Circle { centre, radius } => format!("{} within {:.0} m", at(centre), radius.0),
        Shape::Ellipse(flat) => ellipse(flat),
        Shape::Ellipsoid(solid) => ellipse(&solid.ellipse),
        Shape::Polygon(corners) => format!("inside {}", corners.iter().map(at).collect::<Vec<_>>().join("; ")),
        Shape::Arc(arc) => {
            let (near, from) = (arc.inner_radius.0, arc.offset_angle.0);
            let (far, to) = (near + arc.uncertainty_radius.0, (from + arc.included_angle.0) % 360.0);
            let mast = at(&arc.origin);
            format!(
                "{near:.0} to {far:.0} m from the mast at {mast}, bearing {from:.0}° to {to:.0}°{}",
                sure(arc.confidence)
            )
        }
    }
}

fn altitude(shape: &Shape) -> Option<String> {
    match shape {
        Shape::PointAltitude { altitude, .. } => Some(format!("{:.0} m", altitude.0)),
        Shape::Ellipsoid(solid) => Some(format!("{:.0} m ± {:.0} m", solid.altitude.0, solid.altitude_uncertainty.0)),
        _ => None,
    }
}
