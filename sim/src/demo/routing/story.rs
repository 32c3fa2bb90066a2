//! One call whose cell lies across a border, told step by step.

use std::io::{self, Write};

use anyhow::{Context, bail, ensure};
use gmlc_proto::e2::{PositionReply, PositionResult, RequestType, Source};
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::distance;
use gmlc_proto::lz::Choose;
use gmlc_proto::{CellId, ZoneId};
use tokio::time::Instant;

use super::network::Network;
use crate::psap::describe;
use crate::switch::{Positioning, Route};
use crate::traffic::{Caller, Psap, World, judge};

const MAX_CANDIDATES: u64 = 100_000;

pub(super) async fn tell(network: &Network, quality: Positioning, seed: u64) -> anyhow::Result<()> {
    let world = World::new(network.region.clone(), quality, seed, 0);
    let (Caller { handset, position, zone, esrd, .. }, cell, cell_zone) = caller_across_a_border(network, &world)?;
    let (switch, psap, judge) = network.peers(Choose::Centre)?;
    let mut slr = switch.origination(&handset);
    (slr.cell, slr.esrd) = (Some(cell), Some(esrd));

    let start = Instant::now();
    let step = |who: &str, what: String| {
        let what = what.replace('\n', &format!("\n{:27}", ""));
        writeln!(io::stdout(), "{:7.1} ms  {who:<15}{what}", start.elapsed().as_secs_f64() * 1e3)
    };
    writeln!(io::stdout(), "\nOne simulated call whose cell lies across a border")?;
    let (here, there) = (network.name_of(&zone), network.name_of(&cell_zone));
    let dialled = format!("dials 911 at {:.5}, {:.5}, in {here}", position.lat(), position.lon());
    step("caller", format!("{dialled}\nRouted by its cell, {cell}, the call would ring in {there}"))?;
    step("MSC -> GMLC", format!("SLR with the FastFix {}", describe(handset.fast_fix.shape())))?;

    let mut psls = network.handsets.watch();
    let call = switch.originate(handset, &slr).await;
    judge.route(0, &call, &network.region).context("the call")?;
    let (key, routed_to) = match (&call.route, judge.zone_reached(&call.route)) {
        (Route::Key(key, _), Some(zone)) => (*key, network.name_of(zone)),
        (Route::NoAnswer(error), _) => bail!("the GMLC did not answer: {error:#}"),
        (Route::NoOverride(Some(reason)), _) => bail!("the GMLC gave no key: {}", reason.as_str()),
        _ => bail!("the GMLC gave no key"),
    };
    step("GMLC -> MSC", format!("ESRK {key}: the ZDB puts that fix in {routed_to}, and the call rings there"))?;

    step("PSAP -> GMLC", format!("ESPOSREQ for {key}"))?;
    let question = Psap::question(&call, &slr, RequestType::Initial);
    let ask = async || psap.ask(&question).await?.context("the GMLC has lost the call");
    let tell_psl = async {
        if let Ok((_, Ok(fix))) = psls.recv().await {
            _ = step("MSC -> GMLC", format!("answers the GMLC's PSL with {}", describe(fix.location.shape())));
        }
        std::future::pending().await
    };
    let answer = tokio::select! { biased; never = tell_psl => never, answer = ask() => answer? };
    judge::position(&call, &slr, Some(&answer)).context("the call")?;
    step("GMLC -> PSAP", as_the_psap_sees_it(network, &answer, position))?;

    switch.release(call).await?;
    step("MSC -> GMLC", "the caller hangs up, and the key is free again".into())?;
    let result = ask().await?.result;
    ensure!(result == PositionResult::CallerDisconnected, "after the release, the PSAP was told {}", result.as_str());
    Ok(step("GMLC -> PSAP", format!("asked again, says {} and gives the last position", result.as_str()))?)
}

/// The first caller whom the cell would misroute and the FastFix does not. The comparison counts all kinds.
fn caller_across_a_border(network: &Network, world: &World) -> anyhow::Result<(Caller, CellId, ZoneId)> {
    for number in 0..MAX_CANDIDATES {
        let caller = world.caller(number)?;
        let fix_zone = caller.handset.fast_fix.shape().centre().and_then(|at| network.region.map().zone_at(at));
        if let (Some(cell), Some(cell_zone)) = (caller.cell, caller.cell_zone.clone())
            && cell_zone != caller.zone
            && fix_zone.is_some_and(|zone| *zone.id() == caller.zone)
        {
            return Ok((caller, cell, cell_zone));
        }
    }
    bail!("none of {MAX_CANDIDATES} callers is across a border from their cell")
}

fn as_the_psap_sees_it(network: &Network, answer: &PositionReply, truth: Point) -> String {
    let phase = answer.phase.unwrap_or(1);
    let source = if answer.source == Some(Source::AccurateFix) { "the accurate fix" } else { "the best fix it has" };
    let centre = answer.location.as_ref().and_then(|shape| shape.centre());
    let off = centre.map(|centre| format!(", {:.0} m from the caller", distance(centre, truth).0)).unwrap_or_default();
    let callback = answer.callback.map(|number| format!("; callback {}", number.digits())).unwrap_or_default();
    let transfer = answer.alternatives.first().map(|other| {
        let (name, percent) = (network.name_of(&other.zone_id), other.probability * 100.0);
        format!("\nLikeliest transfer target: {name}, at {percent:.0} % by the FastFix")
    });
    format!("Phase {phase}, {source}{off}{callback}{}", transfer.unwrap_or_default())
}
