//! `gmlc check`

use std::{collections::BTreeSet, io::Write};

use anyhow::ensure;
use gmlc_proto::ZoneId;
use gmlc_service::access::Client;
use gmlc_zdb::ZoneList;

use super::ConfigArg;
use crate::{call::Pool, config::Config, node::Zones};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    config: ConfigArg,
    /// Fail on a warning too
    #[arg(long)]
    strict: bool,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let config = Config::load(&args.config.config)?;
    let zones = Zones::open(&config, &prometheus::Registry::new()).await?;
    let mut warnings = [config.server.warnings(), config.warnings.clone()].concat();
    let mut out = std::io::stdout().lock();
    writeln!(out, "listen  {}", config.server.listen())?;
    writeln!(out, "store   {}", config.store)?;
    let keys: usize = config.pools.iter().map(|pool| pool.esrks.len()).sum();
    writeln!(out, "pools   {}, with {keys} keys", config.pools.len())?;
    writeln!(out, "cells   {}", config.cells.len())?;
    writeln!(out, "MSCs    {}", config.mscs.len())?;
    if let Some(ss7) = &config.ss7 {
        ss7.addresses().try_for_each(gmlc_service::transport::check_supported)?;
        writeln!(out, "SS7     {ss7}")?;
    }
    match zones.current().zone_list().await {
        Ok(list) => {
            writeln!(out, "zones   {}, in the service {:?}", list.zones.len(), config.service)?;
            warnings.extend(mismatches(&list, &config.pools));
            warnings.extend(unknown_grants(&list, config.server.clients().iter().chain(config.psap.report_takers())));
        }
        Err(error) => warnings.push(format!("the pools could not be compared with the map: {error:#}")),
    }
    warnings.iter().try_for_each(|warning| writeln!(out, "warning: {warning}"))?;
    ensure!(warnings.is_empty() || !args.strict, "there are warnings");
    Ok(writeln!(out, "{} can be served", config.file.path().display())?)
}

/// A misspelt zone would leave its call takers blind, and nothing else would show it before a call.
fn unknown_grants<'a>(list: &ZoneList, clients: impl Iterator<Item = &'a Client>) -> BTreeSet<String> {
    let mapped: BTreeSet<_> = list.ids().map(ZoneId::as_str).collect();
    let grants = clients.flat_map(|client| client.zones().into_iter().flatten().map(move |zone| (client.name(), zone)));
    let unknown = grants.filter(|(_, zone)| !mapped.contains(zone));
    unknown
        .map(|(name, zone)| format!("{name:?} will see no call of the zone {zone:?}: the map has no such zone"))
        .collect()
}

fn mismatches(list: &ZoneList, pools: &[Pool]) -> Vec<String> {
    let (mapped, pooled): (BTreeSet<_>, BTreeSet<_>) =
        (list.ids().collect(), pools.iter().map(|pool| &pool.zone).collect());
    let named = |id: &ZoneId| match list.zones.iter().find(|zone| zone.zone_id == *id) {
        Some(zone) if !zone.name.is_empty() && zone.name != id.as_str() => {
            format!("{id} ({})", zone.name.replace(char::is_control, " "))
        }
        _ => id.to_string(),
    };
    let unpooled =
        mapped.difference(&pooled).map(|id| format!("zone {} has no pool: its calls get NO_POOL", named(id)));
    let unmapped = pooled.difference(&mapped).map(|id| {
        let is_same_number = |zone: &&&ZoneId| zone.as_str().trim_start_matches('0') == id.as_str();
        let hint =
            mapped.iter().find(is_same_number).map(|zone| format!("; has a spreadsheet dropped the zeros of {zone}?"));
        format!("the pool of zone {id} is never used: the map has no such zone{}", hint.unwrap_or_default())
    });
    unpooled.chain(unmapped).collect()
}
