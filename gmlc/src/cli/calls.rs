//! `gmlc calls` and `gmlc audit`. They read the store itself, so the daemon need not run.

use anyhow::Context;
use gmlc_proto::{Esrk, Imei, Imsi, Msisdn, Subscriber, Timestamp, gad::Shape};
use gmlc_service::{clock, config::duration};
use serde_json::{Value, json};

use super::{
    ConfigArg,
    output::{Column, FormatArgs, Output},
};
use crate::{
    call::{Call, CallId, Fix},
    config::Config,
    store::{Archive, Filter},
};

const CALL_COLUMNS: &[Column] = &[
    ("id", 32),
    ("started", 24),
    ("ended", 0),
    ("state", 8),
    ("msisdn", 11),
    ("imsi", 0),
    ("imei", 0),
    ("msc", 0),
    ("cell", 0),
    ("esrk", 10),
    ("esrd", 0),
    ("mscEsrk", 0),
    ("mscEsrd", 0),
    ("zoneId", 8),
    ("mapVersion", 0),
    ("probability", 0),
    ("outcome", 17),
    ("fastFixGad", 0),
    ("lastFixGad", 0),
    ("lastFixTime", 0),
    ("lastFixSource", 13),
    ("lat", 0),
    ("lon", 0),
    ("uncertaintyM", 0),
];

const AUDIT_COLUMNS: &[Column] = &[
    ("time", 24),
    ("client", 14),
    ("interface", 9),
    ("call", 32),
    ("msisdn", 11),
    ("imsi", 0),
    ("imei", 0),
    ("esrk", 10),
    ("zoneId", 8),
    ("result", 18),
    ("source", 12),
];

#[derive(clap::Args)]
struct Search {
    #[command(flatten)]
    config: ConfigArg,
    /// From this time on: a date, an RFC 3339 time, or a span back from now such as 90m
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<Timestamp>,
    /// Before this time
    #[arg(long, value_name = "TIME", value_parser = moment)]
    until: Option<Timestamp>,
    /// The call with this id, as in the log
    #[arg(long)]
    id: Option<CallId>,
    /// With this key
    #[arg(long, visible_alias = "key")]
    esrk: Option<Esrk>,
    /// With this callback number
    #[arg(long, visible_alias = "callback")]
    msisdn: Option<Msisdn>,
    /// With this SIM
    #[arg(long)]
    imsi: Option<Imsi>,
    /// With this handset
    #[arg(long)]
    imei: Option<Imei>,
    /// In this zone
    #[arg(long)]
    zone: Option<String>,
    #[command(flatten)]
    format: FormatArgs,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  gmlc calls --live
  gmlc calls --esrk 2022110000 --json
  gmlc calls --since 2026-01-01 --outcome POOL_EXHAUSTED --csv > exhausted.csv")]
pub(super) struct CallsArgs {
    #[command(flatten)]
    search: Search,
    /// Only calls that have not ended
    #[arg(long)]
    live: bool,
    /// With this outcome: OVERRIDE, or a reason for none such as NO_ZONE
    #[arg(long, ignore_case = true, value_parser = outcomes())]
    outcome: Option<String>,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  gmlc audit --msisdn 2025550123
  gmlc audit --client dc-psap --since 24h --csv")]
pub(super) struct AuditArgs {
    #[command(flatten)]
    search: Search,
    /// Shown to this client
    #[arg(long)]
    client: Option<String>,
}

const OVERRIDE: &str = "OVERRIDE";

fn outcomes() -> clap::builder::PossibleValuesParser {
    std::iter::once(OVERRIDE).chain(gmlc_proto::lg::NoOverride::ALL.iter().map(|reason| reason.as_str())).into()
}

fn moment(text: &str) -> Result<Timestamp, &'static str> {
    let time = text.parse().or_else(|_| format!("{text}T00:00:00Z").parse()).ok();
    time.or_else(|| duration::parse(text).ok().map(|span| clock::now() - span))
        .ok_or("expected a date such as 2026-01-31, a time such as 2026-01-31T14:05:00Z, or a span such as 90m")
}

impl Search {
    async fn open(&self) -> anyhow::Result<(Archive, Filter)> {
        let place = Config::store_of(&self.config.config)?;
        let archive = Archive::open(&place).await.with_context(|| format!("cannot read the store {place}"))?;
        let Self { since, until, id, esrk, msisdn, imsi, imei, .. } = *self;
        let (subscriber, zone) = (Subscriber { msisdn, imsi, imei }, self.zone.as_deref().map(Into::into));
        Ok((archive, Filter { since, until, id, esrk, subscriber, zone, only_live: false }))
    }
}

pub(super) async fn list_calls(args: CallsArgs) -> anyhow::Result<()> {
    let (archive, filter) = args.search.open().await?;
    let mut output = Output::new(&args.search.format, CALL_COLUMNS)?;
    let is_wanted = |call: &Call| args.outcome.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(outcome(call)));
    let print = |call: std::sync::Arc<Call>| if is_wanted(&call) { Ok(output.row(&record(&call))?) } else { Ok(()) };
    archive.calls(&Filter { only_live: args.live, ..filter }, print).await?;
    Ok(output.finish()?)
}

pub(super) async fn list_audit(args: AuditArgs) -> anyhow::Result<()> {
    let (archive, filter) = args.search.open().await?;
    let mut output = Output::new(&args.search.format, AUDIT_COLUMNS)?;
    let print = |entry: crate::call::AuditEntry| {
        let is_wanted = args.client.as_ref().is_none_or(|client| *client == entry.client);
        if is_wanted { Ok(output.row(&json!(entry))?) } else { Ok(()) }
    };
    archive.audit(&filter, print).await?;
    Ok(output.finish()?)
}

fn outcome(call: &Call) -> &'static str {
    call.no_override.map_or(OVERRIDE, |reason| reason.as_str())
}

/// The exported form, which stays the same when the stored one changes, and leaves out the call's secret.
fn record(call: &Call) -> Value {
    let fix = |fix: &Fix| {
        let (location, gad) = (fix.location.shape(), fix.location.to_hex());
        json!({"time": fix.time, "source": fix.source, "method": fix.method, "location": location, "gad": gad})
    };
    let step = |&(millis, step): &(u32, _)| json!({"time": call.started_at + std::time::Duration::from_millis(millis.into()), "step": step});
    let (subscriber, zone, last) = (call.report.subscriber, call.zone.as_ref(), call.fixes.newest());
    let centre = last.map(|fix| fix.location.shape()).and_then(Shape::centre);
    let rounded = |value: f64, scale: f64| (value * scale).round() / scale;
    json!({
        "id": call.id(),
        "started": call.started_at,
        "ended": call.end.map(|end| end.at),
        "state": call.end.map_or("live", |end| end.cause.as_str()),
        "msisdn": subscriber.msisdn,
        "imsi": subscriber.imsi,
        "imei": subscriber.imei,
        "msc": call.msc,
        "cell": call.cell,
        "esrk": call.esrk,
        "esrd": call.esrd,
        "mscEsrk": call.report.esrk,
        "mscEsrd": call.report.esrd,
        "zoneId": call.zone_id(),
        "mapVersion": zone.map(|zone| &zone.map_version),
        "probability": zone.and_then(|zone| zone.probability),
        "alternatives": zone.map_or(&[][..], |zone| &zone.alternatives),
        "outcome": outcome(call),
        "fastFixGad": call.fixes.fast.as_ref().map(|fix| fix.location.to_hex()),
        "lastFixGad": last.map(|fix| fix.location.to_hex()),
        "lastFixTime": last.map(|fix| fix.time),
        "lastFixSource": last.map(|fix| fix.source),
        "lat": centre.map(|centre| rounded(centre.lat(), 1e7)),
        "lon": centre.map(|centre| rounded(centre.lon(), 1e7)),
        "uncertaintyM": last.and_then(|fix| fix.uncertainty).map(|radius| rounded(radius.0, 10.0)),
        "fixes": call.fixes.all().map(fix).collect::<Vec<_>>(),
        "steps": call.timeline.iter().map(step).collect::<Vec<_>>(),
    })
}
