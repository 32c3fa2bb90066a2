//! `gmlc-sim load`: many calls against running GMLCs, with every answer checked.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::value_parser;
use gmlc_service::access::Token;
use gmlc_service::client::{Credentials, HttpClient};
use gmlc_service::config::duration;
use gmlc_service::signals;
use gmlc_zdb::cells::CellTable;
use tokio::time::sleep;

use crate::quantity::UpTo;
use crate::switch::{LgArgs, Positioning};
use crate::traffic::{Judge, Life, Limit, Pace, Pools, Psap, Region, Traffic, World};

const DEFAULT_DURATION: Duration = Duration::from_secs(10);
const MAX_LIVE_CALLS: f64 = 1e6;
const MIN_RATE: f64 = 0.001;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// New calls a second. They arrive at random and do not wait for earlier ones
    #[arg(long, value_name = "N", default_value = "100")]
    rate: UpTo<1_000_000>,
    /// Instead of a rate, keep this many calls going. Finds the peak rate
    #[arg(long, value_name = "N", conflicts_with = "rate", value_parser = value_parser!(u16).range(1..=10_000))]
    concurrency: Option<u16>,
    /// How long to place calls [default: 10s, unless --calls is given]
    #[arg(long, value_parser = duration::parse)]
    duration: Option<Duration>,
    /// How many calls to place
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    calls: Option<u64>,
    /// How long a call lasts, at least
    #[arg(long, value_name = "DURATION", default_value = "2s", value_parser = duration::parse)]
    hold: Duration,
    /// Ask for each position again just before the release
    #[arg(long)]
    rebid: bool,
    /// Send originations only, and leave the calls live. With a --fastfix-error within `required_m`, no PSL follows
    #[arg(long, conflicts_with_all = ["hold", "rebid"])]
    originations_only: bool,
    /// Begin no call while this many requests wait for an answer
    #[arg(long, value_name = "N", default_value_t = 3000, value_parser = value_parser!(u16).range(1..))]
    max_waiting: u16,
    /// The token of a client with the role `psap`
    #[arg(long, value_name = "TOKEN", env = "GMLC_PSAP_TOKEN", hide_env_values = true)]
    psap_token: Option<Token>,
    /// Time between lines of progress on standard error; 0s for none
    #[arg(long, value_name = "DURATION", default_value = "2s", value_parser = duration::parse)]
    progress: Duration,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    truth: Truth,
    #[command(flatten)]
    positioning: Positioning,
    #[command(flatten)]
    lg: LgArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Callers")]
struct Truth {
    /// The config of the ZDB under test, for its map [default: the sample map and cells]
    #[arg(long, value_name = "FILE")]
    zdb_config: Option<PathBuf>,
    /// The service in it
    #[arg(long, value_name = "ID", default_value = "emergency", requires = "zdb_config")]
    service: String,
    /// Spread the callers over these cells, not evenly over the zones
    #[arg(long, value_name = "FILE", requires = "zdb_config")]
    cells: Option<PathBuf>,
    /// The GMLC's pools as CSV, to check that each key belongs to its zone
    #[arg(long, value_name = "FILE")]
    pools: Option<PathBuf>,
    /// Decides where the callers are, and when they call
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The number of the first subscriber. Runs that overlap need ranges of their own
    #[arg(long, value_name = "N", default_value_t = 1000)]
    first_caller: u32,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let (pace, limit, life) = (args.pace()?, args.limit(), args.life());
    let truth = &args.truth;
    let region = match &truth.zdb_config {
        None => Region::sample()?,
        Some(config) => {
            let cells = truth.cells.as_deref().map(CellTable::load).transpose()?;
            Region::load(config, &truth.service, cells.as_ref())?
        }
    };
    let world = World::new(Arc::new(region), args.positioning, truth.seed, truth.first_caller.into());
    let judge = Judge::new(truth.pools.as_deref().map(Pools::load).transpose()?);
    let psap = Psap::new(HttpClient::new(Credentials::new(args.psap_token.clone(), &args.lg.tls)?), &args.lg.gmlc)?;
    let traffic = Arc::new(Traffic::new(args.lg.connect().await?, psap, world, judge, life, signals::shutdown()?));

    let show_progress = async {
        loop {
            sleep(args.progress).await;
            _ = writeln!(io::stderr(), "{}", traffic.progress());
        }
    };
    tokio::select! {
        () = traffic.run(pace, limit) => {}
        never = show_progress, if !args.progress.is_zero() => never,
    }

    let report = traffic.report();
    let text = if args.json { serde_json::to_string(&report)? } else { report.to_string() };
    let printed = writeln!(io::stdout(), "{}", text.trim_end());
    report.verdict()?;
    Ok(printed?)
}

impl Args {
    fn pace(&self) -> anyhow::Result<Pace> {
        if let Some(callers) = self.concurrency {
            return Ok(Pace::Closed { callers: callers.into() });
        }
        let per_second = self.rate.get();
        anyhow::ensure!(per_second >= MIN_RATE, "--rate must be at least {MIN_RATE}");
        let live = if self.originations_only { 0.0 } else { per_second * self.hold.as_secs_f64() };
        anyhow::ensure!(live <= MAX_LIVE_CALLS, "--rate times --hold is {live:.0} live calls; the limit is a million");
        Ok(Pace::Open { per_second, max_waiting: self.max_waiting.into() })
    }

    fn limit(&self) -> Limit {
        Limit { calls: self.calls, time: self.duration.or(self.calls.is_none().then_some(DEFAULT_DURATION)) }
    }

    fn life(&self) -> Life {
        if self.originations_only { Life::Abandoned } else { Life::Whole { hold: self.hold, rebid: self.rebid } }
    }
}
