//! `gmlc-sim demo alert`: one alert, one crowd, and four ways to deliver it.
//!
//! The CAP document, the plan, the life cycle and the SBc-AP octets are the real ones. Time, the radio network and
//! the people are simulated.

mod picture;
mod report;
mod town;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use geo::Coord;
use gmlc_cbc::{Action, Centre, Planner, Timers};
use gmlc_proto::alert::sbcap::{Pdu, Target, WriteReplace};
use gmlc_proto::alert::{MessageId, cap};
use gmlc_proto::{Metres, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use self::report::Report;
use self::town::{Person, Town};
use super::handset::{Fix, Handset, Verdict};
use super::mme::{self, Mme};
use crate::quantity::Probability;

const ALERT: &str = include_str!("../../../../fixtures/alert.xml");
/// As long as the alert's triggers run.
const DURATION_S: u64 = 300;
const STEP_S: usize = 5;
const MME: &str = "mme";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How many people there are
    #[arg(long, default_value_t = 4000, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    handsets: u32,
    /// The share of handsets that get no position fix in time
    #[arg(long, value_name = "SHARE", default_value = "0.02")]
    no_fix: Probability,
    /// The same seed gives the same town and crowd
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where to write the picture
    #[arg(long, value_name = "FILE.svg", default_value = "alert-demo.svg")]
    picture: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Each way of delivery is the one after it, with one ability taken away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
enum Delivery {
    TrackingArea,
    Cell,
    GeoFenced,
    Triggered,
}

impl Delivery {
    const ALL: [Self; 4] = [Self::TrackingArea, Self::Cell, Self::GeoFenced, Self::Triggered];

    fn name(self) -> &'static str {
        ["tracking area", "cell", "geo-fenced", "triggered"][self as usize]
    }

    /// What a network and handsets with only these abilities make of a broadcast.
    fn degrade(self, broadcast: &WriteReplace) -> Option<WriteReplace> {
        let mut broadcast = broadcast.clone();
        if self < Self::Cell {
            broadcast.target.cells.clear();
        }
        if self < Self::GeoFenced {
            broadcast.coordinates = None;
        }
        (self == Self::Triggered || broadcast.reference.message_id != MessageId::TRIGGER).then_some(broadcast)
    }
}

/// One person's five minutes.
#[derive(Default)]
struct Story {
    /// A handset for each way of delivery, and each time that it showed the alert.
    handsets: [(Handset, Vec<Showing>); 4],
    /// Where the person first was inside the area, if ever.
    entered: Option<Coord>,
    /// Whether that was so at the time of a broadcast, and whether in a cell's reach then too.
    inside_at_a_broadcast: bool,
    covered_inside: bool,
}

struct Showing {
    at: Coord,
    verdict: Verdict,
}

/// The result of a run.
struct Simulation {
    town: Town,
    people: Vec<(Person, Story)>,
    /// The first broadcast, with the fence and the cells that the centre chose.
    alert: WriteReplace,
    overshoot: Metres,
}

pub(crate) fn run(args: &Args) -> anyhow::Result<()> {
    let simulation = simulate(args.handsets, args.no_fix.get(), args.seed)?;
    let report = Report::of(&simulation);
    std::fs::write(&args.picture, picture::draw(&simulation, &report)?)
        .with_context(|| format!("cannot write {}", args.picture.display()))?;
    let text = if args.json {
        serde_json::to_string_pretty(&report)?
    } else {
        format!("{report}\nThe picture is in {}.", args.picture.display())
    };
    Ok(writeln!(io::stdout(), "{text}")?)
}

fn simulate(handsets: u32, no_fix: f64, seed: u64) -> anyhow::Result<Simulation> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let document = cap::Alert::from_xml(ALERT.as_bytes())?;
    let (town, start) = (Town::around(&document, &mut random)?, document.name.sent);
    let mut people: Vec<_> = (0..handsets).map(|_| (town.person(no_fix, &mut random), Story::default())).collect();

    let plan = Planner::default().plan(ALERT.as_bytes())?;
    let overshoot = plan.preview(None).messages.first().and_then(|message| message.overshoot_m);
    let mmes = vec![gmlc_cbc::Mme::new(MME, None)];
    let (mut centre, mut mme) =
        (Centre::new(Timers::default(), mmes, Arc::new(town.cell_table()?), start), Mme::default());
    centre.connected(MME);
    centre.accept(plan, "demo", start)?;

    let mut alert = None;
    for elapsed in (0..=DURATION_S).step_by(STEP_S).map(Duration::from_secs) {
        signal(&mut centre, &mut mme, start + elapsed)?;
        let broadcasts = mme.transmit(start + elapsed);
        let on_air = Delivery::ALL.map(|delivery| broadcasts.iter().filter_map(|b| delivery.degrade(b)).collect());
        for (person, story) in &mut people {
            story.live(&town, person, &on_air, elapsed, start + elapsed);
        }
        alert = alert.or(broadcasts.into_iter().next());
    }
    let (alert, overshoot) = alert.zip(overshoot).context("no fenced alert was broadcast")?;
    Ok(Simulation { town, people, alert, overshoot })
}

/// Carries SBc-AP between the centre and the MME until both are quiet.
fn signal(centre: &mut Centre, mme: &mut Mme, now: Timestamp) -> anyhow::Result<()> {
    while let actions @ [_, ..] = &centre.poll(now)[..] {
        for action in actions {
            if let Action::Send { octets, .. } = action
                && let Some(response) = mme.handle(&Pdu::decode(octets)?, now)
            {
                centre.received(MME, Pdu::decode(&response.encode()?)?, now);
            }
        }
    }
    Ok(())
}

impl Story {
    fn live(
        &mut self,
        town: &Town,
        person: &Person,
        on_air: &[Vec<WriteReplace>; 4],
        elapsed: Duration,
        now: Timestamp,
    ) {
        let at = town.whereabouts(person, elapsed);
        let is_inside = town.is_in_area(at);
        self.entered = self.entered.or(is_inside.then_some(at));
        if on_air.iter().all(Vec::is_empty) {
            return;
        }
        self.inside_at_a_broadcast |= is_inside;
        let Some(cell) = town.serving_cell(at) else { return };
        self.covered_inside |= is_inside;
        let fix = Some(Fix { position: town.point(at), takes: person.fix_takes });
        for ((handset, showings), broadcasts) in self.handsets.iter_mut().zip(on_air) {
            let heard = broadcasts.iter().filter(|broadcast| mme::includes(&broadcast.target, cell));
            let verdicts =
                heard.flat_map(|broadcast| handset.hear(broadcast, fix, now)).map(|decision| decision.verdict);
            showings
                .extend(verdicts.filter(|&verdict| verdict != Verdict::Outside).map(|verdict| Showing { at, verdict }));
        }
    }

    fn showings(&self, delivery: Delivery) -> &[Showing] {
        &self.handsets[delivery as usize].1
    }
}

impl Simulation {
    /// Where the alert goes out under one way of delivery.
    fn target(&self, delivery: Delivery) -> Target {
        delivery.degrade(&self.alert).map(|broadcast| broadcast.target).unwrap_or_default()
    }
}
