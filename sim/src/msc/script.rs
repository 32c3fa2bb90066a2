//! Plays one planned call.

use std::sync::Arc;
use std::time::Duration;

use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::{LocalPlane, distance};
use gmlc_proto::lg::Slr;
use gmlc_proto::{Degrees, Subscriber};
use gmlc_service::signals::Shutdown;
use gmlc_zdb::cells::{Cell, CellTable};
use rand::Rng;
use tokio::time::{Instant, sleep};

use super::event::{Event, Narrator};
use super::plan::Plan;
use crate::locate::radio::Receiver;
use crate::switch::{Call, DEFAULT_ESRD, Handset, Positioning, Route, Switch, Travel, numbered_subscriber};

/// What the calls of one run share.
pub(super) struct Stage {
    pub(super) switch: Switch,
    pub(super) narrator: Narrator,
    /// Ends the calls early, each with its release.
    pub(super) hang_up: Shutdown,
}

impl Stage {
    /// Whether the whole time passed.
    async fn pause(&self, time: Duration) -> bool {
        self.hang_up.run_until_cancelled(sleep(time)).await.is_some()
    }
}

pub(super) struct Script {
    name: String,
    plan: Plan,
    handset: Handset,
}

impl Script {
    /// Fills in what the plan leaves open.
    pub(super) fn new(
        number: u64,
        mut plan: Plan,
        cells: &CellTable,
        quality: &Positioning,
        rng: &mut impl Rng,
    ) -> anyhow::Result<Self> {
        let position = plan.position()?;
        let cell = plan.cell.map_or_else(|| serving_cell(cells, position), |id| cells.get(id));
        plan.cell = plan.cell.or(cell.map(|cell| cell.id));
        if plan.esrk.is_none() {
            plan.esrd = plan.esrd.or(cell.and_then(Cell::esrd)).or(DEFAULT_ESRD.parse().ok());
        }

        let given = Subscriber { imsi: plan.imsi, imei: plan.imei, msisdn: plan.msisdn };
        let subscriber = if given.is_empty() { numbered_subscriber(number)? } else { given };
        let mut handset = Handset::new(subscriber, position, plan.positioning.as_ref().unwrap_or(quality), rng)?;
        handset.fast_fix = plan.fastfix.take().unwrap_or(handset.fast_fix);
        handset.receiver = Some(Receiver::new(cells, position, number));
        let travel = Travel { bearing: Degrees(plan.bearing.get()), metres_per_second: plan.speed.get() / 3.6 };
        handset.travel = (travel.metres_per_second > 0.0).then_some(travel);
        Ok(Self { name: plan.name.take().unwrap_or_else(|| format!("call {number}")), plan, handset })
    }

    /// Whether every report was answered, and the call reached the zone that it was expected to.
    pub(super) async fn play(self, stage: Arc<Stage>) -> bool {
        if !stage.pause(self.plan.at).await {
            return true;
        }
        let (name, subscriber) = (self.name.clone(), self.handset.subscriber);
        let mut psls = stage.switch.handsets.watch();
        let tell_psls = async {
            loop {
                if let Ok((located, answer)) = psls.recv().await
                    && located == subscriber
                {
                    stage.narrator.tell(&name, &Event::psl(answer));
                }
            }
        };
        tokio::select! {
            as_planned = self.call(&stage) => as_planned,
            never = tell_psls => never,
        }
    }

    async fn call(self, stage: &Stage) -> bool {
        if self.plan.no_report {
            stage.narrator.tell(&self.name, &Event::Unreported { callback: self.handset.subscriber.msisdn });
            let handset = stage.switch.handsets.attach(self.handset);
            stage.pause(self.plan.hold).await;
            stage.switch.handsets.detach(&handset);
            return true;
        }
        let slr = self.origination(&stage.switch);
        let Self { name, plan, handset } = self;
        let mut as_planned = true;
        let mut tell = |event: Event| {
            as_planned &= !event.is_failure();
            stage.narrator.tell(&name, &event);
        };

        tell(Event::origination(&slr));
        let sent = Instant::now();
        let mut call: Call = stage.switch.originate(handset, &slr).await;
        tell(Event::routed(&call.route, &slr, sent.elapsed()));
        // Over MAP a key comes without its zone, and then there is nothing to compare.
        let zone_is_hidden = matches!(call.route, Route::Key(_, None) | Route::Digits(_, None));
        if let Some(expected) = plan.expect_zone.filter(|zone| call.route.zone() != Some(zone) && !zone_is_hidden) {
            tell(Event::WrongZone { expected });
        }

        if stage.pause(plan.hold / 2).await
            && let Some(target) = plan.handover_to
        {
            let error = stage.switch.hand_over(&mut call, target).await.err();
            tell(Event::Handover { target_msc: target, error: error.map(|error| format!("{error:#}")) });
        }
        stage.pause(plan.hold / 2).await;
        let error = stage.switch.release(call).await.err();
        tell(Event::Release { error: error.map(|error| format!("{error:#}")) });
        as_planned
    }

    fn origination(&self, switch: &Switch) -> Slr {
        let (mut slr, plan) = (switch.origination(&self.handset), &self.plan);
        (slr.cell, slr.esrk, slr.esrd) = (plan.cell, plan.esrk, plan.esrd);
        slr.override_esrk = !plan.no_override;
        slr.age_seconds = plan.fastfix_age.as_secs().try_into().unwrap_or(u32::MAX);
        slr.location.take_if(|_| plan.no_fastfix || plan.measurements);
        slr.measurements.extend(plan.measurements.then(|| self.handset.measure()).flatten());
        slr
    }
}

/// The nearest cell that faces `position`, if it is not far beyond its range.
fn serving_cell(cells: &CellTable, position: Point) -> Option<&Cell> {
    let metres = |cell: &Cell| distance(cell.position, position).0;
    let faces = |cell: &Cell| {
        let [east, north] = LocalPlane::at(cell.position).project(position);
        cell.sector.is_none_or(|sector| {
            let off_axis = (east.atan2(north).to_degrees() - sector.azimuth.0 + 180.0).rem_euclid(360.0) - 180.0;
            off_axis.abs() <= sector.beamwidth.0 / 2.0
        })
    };
    let candidates = cells.iter().filter(|cell| metres(cell) <= 2.0 * cell.range.unwrap_or(Cell::ASSUMED_RANGE).0);
    candidates.filter(|cell| faces(cell)).min_by(|a, b| metres(a).total_cmp(&metres(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caller_is_served_by_the_sector_that_faces_them() {
        let cells = crate::sample::cells().unwrap();
        let served = |lat, lon| serving_cell(&cells, Point::new(lat, lon).unwrap()).map(|cell| cell.id.cell);
        // The mast at 38.9, -77.03 has sectors towards 80°, 200° and 320°.
        assert_eq!(served(38.9, -77.028), Some(22136));
        assert_eq!(served(38.898, -77.03), Some(22137));
        assert_eq!(served(38.902, -77.03), Some(22138));
        assert_eq!(served(47.6, -122.3), None);
    }
}
