//! The outcome of a run, for people and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::nodes::Incident;

type ByKind = BTreeMap<&'static str, u64>;

#[derive(Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Counts {
    /// Originations sent.
    pub(crate) calls: u64,
    /// Calls that were due, but that the simulator did not begin.
    pub(crate) not_placed: ByKind,
    /// Calls that got a key or routing digits.
    pub(crate) routed: u64,
    pub(crate) released: u64,
    pub(crate) no_override: ByKind,
    /// The PSAP's answers, by the source of the position.
    pub(crate) positions: ByKind,
    pub(crate) unanswered: ByKind,
    pub(crate) violations: ByKind,
    /// Calls that reached another zone than the caller's true one. A fix may err, so this is no violation.
    pub(crate) wrong_psap: u64,
    /// How many would have, had all been routed by cell.
    pub(crate) wrong_psap_by_cell: u64,
}

#[derive(Serialize)]
pub(crate) struct Percentiles {
    pub(crate) p50: f64,
    pub(crate) p90: f64,
    pub(crate) p99: f64,
    pub(crate) p999: f64,
    pub(crate) max: f64,
}

#[derive(Serialize)]
pub(crate) struct Latencies {
    pub(crate) origination: Option<Percentiles>,
    pub(crate) esposreq: Option<Percentiles>,
    pub(crate) release: Option<Percentiles>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Report {
    pub(crate) seconds: f64,
    pub(crate) calls_per_second: f64,
    pub(crate) routed_per_second: f64,
    #[serde(flatten)]
    pub(crate) counts: Counts,
    pub(crate) psls: u64,
    pub(crate) latency_ms: Latencies,
    pub(crate) examples: Vec<String>,
    pub(crate) routed_each_second: Vec<u64>,
    pub(crate) incidents: Vec<Incident>,
}

impl Report {
    /// Passes a run in which every message was answered, and none wrongly.
    pub(crate) fn verdict(&self) -> anyhow::Result<()> {
        let Counts { calls, violations, unanswered, .. } = &self.counts;
        let example = self.examples.first().map(|example| format!("; {example}")).unwrap_or_default();
        anyhow::ensure!(violations.is_empty(), "wrong answers: {}{example}", listed(violations));
        anyhow::ensure!(unanswered.is_empty(), "unanswered: {}{example}", listed(unanswered));
        anyhow::ensure!(*calls > 0, "no call was placed{example}");
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let counts = &self.counts;
        writeln!(f, "calls          {} in {:.1} s, {:.0} a second", counts.calls, self.seconds, self.calls_per_second)?;
        if !counts.not_placed.is_empty() {
            writeln!(f, "not placed     {}", listed(&counts.not_placed))?;
        }
        writeln!(f, "routed         {}, {:.0} a second", counts.routed, self.routed_per_second)?;
        writeln!(f, "no override    {}", listed(&counts.no_override))?;
        writeln!(f, "PSLs           {}", self.psls)?;
        writeln!(f, "positions      {}", listed(&counts.positions))?;
        writeln!(f, "released       {}", counts.released)?;
        if !self.incidents.is_empty() {
            writeln!(f, "node failures  {}", self.incidents.len())?;
        }
        writeln!(f, "unanswered     {}", listed(&counts.unanswered))?;
        writeln!(f, "wrong answers  {}", listed(&counts.violations))?;

        writeln!(f, "\nlatency in ms {:>9}{:>9}{:>9}{:>9}{:>9}", "p50", "p90", "p99", "p99.9", "max")?;
        let Latencies { origination, esposreq, release } = &self.latency_ms;
        for (name, row) in [("origination", origination), ("ESPOSREQ", esposreq), ("release", release)] {
            if let Some(Percentiles { p50, p90, p99, p999, max }) = row {
                writeln!(f, "{name:<14}{p50:>9.2}{p90:>9.2}{p99:>9.2}{p999:>9.2}{max:>9.2}")?;
            }
        }
        self.examples.iter().try_for_each(|example| write!(f, "\n{example}"))
    }
}

fn listed(counts: &ByKind) -> String {
    let items: Vec<String> = counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
    if items.is_empty() { "none".into() } else { items.join(", ") }
}
