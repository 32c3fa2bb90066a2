//! A handset's handling of alerts, after Android's. It is set to the main language.

use std::time::Duration;

use geo::{Distance, Geodesic, Intersects, Polygon};
use gmlc_proto::Timestamp;
use gmlc_proto::alert::sbcap::WriteReplace;
use gmlc_proto::alert::wac::{Shape, WarningArea};
use gmlc_proto::alert::{MessageId, MessageRef, Pages, Trigger};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::wrap_longitude;

const MEMORY: Duration = Duration::from_secs(24 * 3600);
const DEFAULT_WAIT_S: u8 = 30;

/// What the handset's receiver would find if it were asked now.
#[derive(Clone, Copy)]
pub(super) struct Fix {
    pub(super) position: Point,
    pub(super) takes: Duration,
}

/// What a handset does with an alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Verdict {
    /// Shown, since it is inside the area.
    Inside,
    /// Shown, since there is no area or none that it can read.
    Unfenced,
    /// Shown, since it could not tell in time where it is.
    NoFix,
    /// Stored in silence.
    Outside,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Decision {
    pub(super) reference: MessageRef,
    pub(super) verdict: Verdict,
    pub(super) content: Pages,
}

#[derive(Clone, Default)]
pub(super) struct Handset {
    heard: Vec<Heard>,
}

#[derive(Clone)]
struct Heard {
    at: Timestamp,
    area: Option<WarningArea>,
    latest: Decision,
}

impl Handset {
    /// Hears a broadcast, and says what it has decided about which alerts.
    pub(super) fn hear(&mut self, broadcast: &WriteReplace, fix: Option<Fix>, now: Timestamp) -> Vec<Decision> {
        self.heard.retain(|heard| now.since(heard.at) < MEMORY);
        let reference = broadcast.reference;
        if reference.message_id == MessageId::TRIGGER {
            return Trigger::decode(&broadcast.content)
                .map(|trigger| self.test_again(&trigger, fix))
                .unwrap_or_default();
        }
        let is_other_language = matches!(reference.message_id.0, 4383..=4395 | 4397 | 4399);
        if is_other_language || self.heard.iter().any(|heard| heard.latest.reference == reference) {
            return Vec::new();
        }
        let area = broadcast.coordinates.as_deref().and_then(|octets| WarningArea::decode(octets).ok());
        let area = area.filter(|area| !area.shapes().is_empty());
        let verdict = area.as_ref().map_or(Verdict::Unfenced, |area| judge(area.shapes(), wait_s(area), fix));
        let latest = Decision { reference, verdict, content: broadcast.content.clone() };
        self.heard.push(Heard { at: now, area, latest: latest.clone() });
        vec![latest]
    }

    fn test_again(&mut self, trigger: &Trigger, fix: Option<Fix>) -> Vec<Decision> {
        let is_waiting = |heard: &Heard| {
            heard.latest.verdict == Verdict::Outside && trigger.alerts().contains(&heard.latest.reference)
        };
        let waiting: Vec<_> = self.heard.iter_mut().filter(|heard| is_waiting(heard)).collect();
        let areas = || waiting.iter().filter_map(|heard| heard.area.as_ref());
        let wait = areas().map(wait_s).max().unwrap_or(DEFAULT_WAIT_S);
        let union: Option<Vec<_>> =
            trigger.shares_area().then(|| areas().flat_map(WarningArea::shapes).cloned().collect());
        let decide = |heard: &mut Heard| {
            heard.latest.verdict = judge(union.as_deref().or(heard.area.as_ref().map(WarningArea::shapes))?, wait, fix);
            Some(heard.latest.clone())
        };
        waiting.into_iter().filter_map(decide).collect()
    }
}

fn wait_s(area: &WarningArea) -> u8 {
    area.max_wait_s().unwrap_or(DEFAULT_WAIT_S)
}

fn judge(shapes: &[Shape], wait_s: u8, fix: Option<Fix>) -> Verdict {
    match fix.filter(|fix| fix.takes <= Duration::from_secs(wait_s.into())) {
        None => Verdict::NoFix,
        Some(fix) if shapes.iter().any(|shape| holds(shape, fix.position)) => Verdict::Inside,
        Some(_) => Verdict::Outside,
    }
}

fn holds(shape: &Shape, position: Point) -> bool {
    let here = geo::Point::new(position.lon(), position.lat());
    match shape {
        Shape::Circle(centre, radius) => {
            Geodesic.distance((centre.lon(), centre.lat()).into(), here) <= radius.metres()
        }
        Shape::Polygon(corners) => {
            // Each edge takes the short way, also across the date line.
            let ring = corners.iter().scan(here.x(), |lon, corner| {
                *lon += wrap_longitude(corner.lon() - *lon);
                Some((*lon, corner.lat()))
            });
            Polygon::new(ring.collect(), Vec::new()).intersects(&here)
        }
    }
}

#[cfg(test)]
mod tests {
    use gmlc_proto::alert::LanguagePrefix;
    use gmlc_proto::alert::wac::{GridPoint, Radius};

    use super::Verdict::*;
    use super::*;

    const DAY: i64 = 24 * 3600;

    fn broadcast(reference: MessageRef, content: Pages, coordinates: Option<Vec<u8>>) -> WriteReplace {
        WriteReplace { reference, target: Default::default(), repetition_s: 0, broadcasts: 1, content, coordinates }
    }

    fn alert(serial: u16, shape: Shape) -> WriteReplace {
        let area = WarningArea::new(vec![shape], Some(10)).unwrap().encode();
        broadcast(MessageRef::new(4371, serial), Pages::from_text("Flood", "en", LanguagePrefix::Never), Some(area))
    }

    /// An alert for 1 km around a point on the equator.
    fn alert_at(serial: u16, lon: f64) -> WriteReplace {
        alert(serial, Shape::Circle(GridPoint::nearest(0.0, lon), Radius::at_least(1000.0).unwrap()))
    }

    fn trigger(serials: &[u16], shares_area: bool) -> WriteReplace {
        let alerts = serials.iter().map(|&serial| MessageRef::new(4371, serial)).collect();
        broadcast(MessageRef::new(4400, 1), Trigger::new(alerts, shares_area).unwrap().encode(), None)
    }

    fn fix(lon: f64, seconds: u64) -> Option<Fix> {
        Some(Fix { position: Point::new(0.0, lon).unwrap(), takes: Duration::from_secs(seconds) })
    }

    fn hear(handset: &mut Handset, broadcast: &WriteReplace, fix: Option<Fix>, seconds: i64) -> Vec<Verdict> {
        let decisions = handset.hear(broadcast, fix, Timestamp::from_unix_millis(1000 * seconds));
        decisions.into_iter().map(|decision| decision.verdict).collect()
    }

    #[test]
    fn one_who_walks_in_is_alerted_once_by_a_trigger_and_not_by_a_repeat() {
        let phone = &mut Handset::default();
        assert_eq!(hear(phone, &alert_at(1, 0.0), fix(0.01, 1), 0), [Outside]);
        assert_eq!(hear(phone, &trigger(&[1], false), fix(0.01, 1), 30), [Outside]);
        assert_eq!(hear(phone, &alert_at(1, 0.0), fix(0.0, 1), 60), []);
        assert_eq!(hear(phone, &trigger(&[2], false), fix(0.0, 1), 60), []);
        assert_eq!(hear(phone, &trigger(&[1], false), fix(0.0, 1), 60), [Inside]);
        assert_eq!(hear(phone, &trigger(&[1], false), fix(0.0, 1), 90), []);
    }

    #[test]
    fn a_stored_alert_is_kept_for_a_day() {
        for (seconds, verdicts) in [(DAY - 1, &[Inside][..]), (DAY, &[])] {
            let phone = &mut Handset::default();
            hear(phone, &alert_at(1, 0.0), fix(1.0, 1), 0);
            assert_eq!(hear(phone, &trigger(&[1], false), fix(0.0, 1), seconds), verdicts);
        }
    }

    #[test]
    fn in_doubt_the_alert_is_shown() {
        let first = |alert: &WriteReplace, fix| hear(&mut Handset::default(), alert, fix, 0)[0];
        let fenced = alert_at(1, 0.0);
        assert_eq!([fix(1.0, 10), fix(1.0, 11), None].map(|fix| first(&fenced, fix)), [Outside, NoFix, NoFix]);
        assert_eq!(first(&WriteReplace { coordinates: Some(vec![0x70, 0x08]), ..fenced }, fix(1.0, 1)), Unfenced);
    }

    #[test]
    fn a_trigger_may_join_the_areas_of_its_alerts() {
        for (shares_area, verdicts) in [(false, [Outside, Inside]), (true, [Inside, Inside])] {
            let phone = &mut Handset::default();
            hear(phone, &alert_at(1, 0.0), fix(1.0, 1), 0);
            hear(phone, &alert_at(2, 2.0), fix(1.0, 1), 0);
            assert_eq!(hear(phone, &trigger(&[1, 2], shares_area), fix(2.0, 1), 30), verdicts);
        }
    }

    #[test]
    fn a_polygon_may_cross_the_date_line() {
        let corners = [(-1.0, 179.0), (-1.0, -179.0), (1.0, 180.0)].map(|(lat, lon)| GridPoint::nearest(lat, lon));
        let alert = alert(1, Shape::Polygon(corners.into()));
        let verdicts = [179.9, -179.9, 0.0].map(|lon| hear(&mut Handset::default(), &alert, fix(lon, 1), 0)[0]);
        assert_eq!(verdicts, [Inside, Inside, Outside]);
    }
}
