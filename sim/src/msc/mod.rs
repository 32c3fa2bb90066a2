//! `gmlc-sim msc`: places calls one by one and tells what becomes of each.

mod event;
mod plan;
mod script;

use std::path::PathBuf;
use std::sync::Arc;

use gmlc_service::signals;
use gmlc_zdb::cells::CellTable;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tokio::task::JoinSet;

use self::event::Narrator;
use self::plan::Plan;
use self::script::{Script, Stage};
use crate::sample;
use crate::switch::{LgArgs, Positioning};

#[derive(clap::Args)]
#[command(override_usage = "gmlc-sim msc [OPTIONS] <LAT> <LON>\n       gmlc-sim msc [OPTIONS] --scenario <FILE>")]
pub(crate) struct Args {
    /// A TOML file with a [[call]] for each call
    #[arg(long, value_name = "FILE", conflicts_with = "Plan", required_unless_present = "lat")]
    scenario: Option<PathBuf>,
    /// The cell table [default: the sample's]
    #[arg(long, value_name = "FILE")]
    cells: Option<PathBuf>,
    /// Decides the errors of the fixes
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Print a JSON object for each event
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    call: Plan,
    #[command(flatten)]
    positioning: Positioning,
    #[command(flatten)]
    lg: LgArgs,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let plans = args.scenario.as_deref().map_or_else(|| Ok(vec![args.call.clone()]), plan::read_scenario)?;
    let cells = args.cells.as_deref().map_or_else(sample::cells, CellTable::load)?;
    let mut rng = ChaCha8Rng::seed_from_u64(args.seed);
    let scripts: Vec<Script> = (1..)
        .zip(plans)
        .map(|(number, plan)| Script::new(number, plan, &cells, &args.positioning, &mut rng))
        .collect::<anyhow::Result<_>>()?;

    let switch = args.lg.connect().await?;
    let stage = Arc::new(Stage { switch, narrator: Narrator::new(args.json), hang_up: signals::shutdown()? });
    let calls: JoinSet<bool> = scripts.into_iter().map(|script| script.play(stage.clone())).collect();
    let outcomes = calls.join_all().await;
    let failed = outcomes.iter().filter(|&&as_planned| !as_planned).count();
    anyhow::ensure!(failed == 0, "{failed} of {} calls did not go as planned", outcomes.len());
    Ok(())
}
