//! The same callers, routed by cell and by each way of choosing a zone from a position.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::ensure;
use gmlc_proto::lz::Choose;
use gmlc_service::signals::Shutdown;
use indicatif::{ProgressBar, ProgressStyle};

use super::network::Network;
use crate::switch::Positioning;
use crate::traffic::{Life, Limit, Pace, Report, World};

const CALLS_AT_ONCE: usize = 48;
/// Clear of the subscribers of the story and of the trickle.
const FIRST_SUBSCRIBER: u64 = 5_000_000;

pub(super) async fn run(
    network: &Network,
    quality: Positioning,
    seed: u64,
    calls: u64,
    stop: &Shutdown,
) -> anyhow::Result<()> {
    writeln!(io::stdout(), "\n{calls} simulated calls, each routed, located and released")?;
    let quality = Positioning { psl_delay: Duration::ZERO, ..quality };
    let bar = ProgressBar::new(2 * calls).with_style(ProgressStyle::with_template("  {bar:40} {percent} %")?);
    let place_all = async |choose, done_before| {
        let world = World::new(network.region.clone(), quality, seed, FIRST_SUBSCRIBER);
        let traffic = network.traffic(choose, world, Life::Whole { hold: Duration::ZERO, rebid: false }, stop)?;
        let show_progress = async {
            loop {
                bar.set_position(done_before + traffic.originations());
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        };
        tokio::select! {
            () = traffic.run(Pace::Closed { callers: CALLS_AT_ONCE }, Limit { calls: Some(calls), time: None }) => {}
            never = show_progress => never,
        }
        ensure!(!stop.is_cancelled(), "interrupted");
        let report = traffic.report();
        report.verdict().map(|()| report)
    };
    let (centre, most_probable) = (place_all(Choose::Centre, 0).await?, place_all(Choose::MostProbable, calls).await?);
    bar.finish_and_clear();
    Ok(print(&centre, &most_probable, &quality, seed)?)
}

fn print(centre: &Report, most_probable: &Report, quality: &Positioning, seed: u64) -> io::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "  {:24}{:>14}", "routed", "wrong PSAP")?;
    for (way, wrong) in [
        ("by cell", centre.counts.wrong_psap_by_cell),
        ("by X-Y, centre", centre.counts.wrong_psap),
        ("by X-Y, most-probable", most_probable.counts.wrong_psap),
    ] {
        writeln!(out, "  {way:24}{wrong:6}{:6.1} %", 100.0 * wrong as f64 / centre.counts.calls as f64)?;
    }
    for (way, report) in [("centre", centre), ("most-probable", most_probable)] {
        for (reason, count) in &report.counts.no_override {
            writeln!(out, "  With {way}, {count} got no override ({reason}) and went by cell.")?;
        }
    }
    writeln!(
        out,
        "\nEvery SLR was answered in time, no two live calls shared a key, and every PSAP saw its own caller.\n\n\
         Assumptions (seed {seed}): the borders are real, the rest is simulated. Masts stand 1 km or more apart\n\
         downtown and about 6 km at the edge, with three sectors each. Every sector is equally busy, with\n\
         callers spread evenly over it, and is routed to the zone that holds most of it. Every call has a\n\
         FastFix, with a Gaussian error: 67 % fall within {} m of the caller.",
        quality.fastfix_error
    )
}
