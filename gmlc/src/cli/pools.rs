//! `gmlc pools`. It reads the store itself, so the daemon need not run.

use anyhow::Context;
use gmlc_service::clock;
use serde_json::json;

use super::{
    ConfigArg,
    output::{Column, FormatArgs, Output},
};
use crate::{
    call::Ledger,
    config::Config,
    store::{Archive, Filter, Place},
};

const COLUMNS: &[Column] = &[("zoneId", 16), ("keys", 7), ("free", 7), ("inUse", 7), ("resting", 7), ("esrd", 10)];

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let config = Config::load(&args.config.config)?;
    let mut ledger = Ledger::default();
    ledger.set_pools(&config.pools);
    // Before the first start there is no file, and every key is free.
    if !matches!(&config.store, Place::Sqlite(path) if !path.exists()) {
        let archive =
            Archive::open(&config.store).await.with_context(|| format!("cannot read the store {}", config.store))?;
        let take_in = |call| {
            ledger.absorb(&[call], &[], false);
            Ok(())
        };
        archive.calls(&Filter { only_live: true, ..Filter::default() }, take_in).await?;
        ledger.absorb(&[], &archive.keys().await?, false);
    }
    let mut output = Output::new(&args.format, COLUMNS)?;
    for pool in ledger.pool_use(clock::now(), config.policy.timers.esrk_hold) {
        let mut row = json!(pool);
        row["keys"] = json!(pool.free + pool.in_use + pool.resting);
        output.row(&row)?;
    }
    Ok(output.finish()?)
}
