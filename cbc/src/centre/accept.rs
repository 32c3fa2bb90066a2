//! Taking in an Alert, an Update or a Cancel.

use std::collections::HashSet;
use std::sync::Arc;

use gmlc_proto::Timestamp;
use gmlc_proto::alert::cap::{MessageType, Status};

use super::Centre;
use super::alert::{Alert, AlertId, Phase, Progress, Run};
use crate::Refusal;
use crate::plan::{Broadcast, Plan, Warnings};

const MAX_LIVE_ALERTS: usize = 1000;
const MAX_REMEMBERED_ALERTS: usize = 20_000;

/// What became of a CAP message that was not refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Receipt {
    /// Its number here.
    pub id: AlertId,
    /// Whether it had been received before, so that nothing new is broadcast.
    pub is_repeat: bool,
}

impl Centre {
    /// Takes a planned CAP message from the client named `issuer`. A refusal changes nothing.
    pub fn accept(&mut self, plan: Plan, issuer: &str, now: Timestamp) -> Result<Receipt, Refusal> {
        if plan.status == Status::Draft {
            return Err(Refusal::Draft);
        }
        if let Some(id) = self.repeated_by(&plan)? {
            return Ok(Receipt { id, is_repeat: true });
        }
        // Messages can overtake each other on their way here.
        if let Some((_, later)) = self.alerts.iter().find(|(_, other)| other.plan.ends(&plan)) {
            return Err(Refusal::Withdrawn(later.plan.name.identifier.clone()));
        }
        let withdrawn = self.alerts.ids(|other| other.is_live() && plan.ends(&other.plan));
        let mut warnings = Warnings::default();
        if withdrawn.is_empty() {
            // An expired Update that ends a live alert is let through: some issuers end their alerts so.
            if let Some(expiry) = plan.broadcasts.iter().map(|b| self.expiry(&plan, b)).max().filter(|&at| at <= now) {
                return Err(Refusal::Expired(expiry));
            }
            self.check_room(&plan)?;
            if plan.message_type != MessageType::Alert {
                warnings.add(format_args!("the {} ends no live alert", plan.message_type));
            }
        }
        let runs = self.schedule(&plan, now, &mut warnings)?;

        let ending = if plan.message_type == MessageType::Cancel { Phase::Cancelled } else { Phase::Replaced };
        for phase in [Phase::Scheduled, Phase::Active] {
            for run in self.runs_in(phase).into_iter().filter(|run| withdrawn.contains(&run.alert)) {
                self.end(run, ending, now);
            }
        }
        let progress = Progress { issuer: issuer.to_owned(), received: now, runs, warnings: warnings.0 };
        Ok(Receipt { id: self.alerts.add(Alert { plan: Arc::new(plan), progress }), is_repeat: false })
    }

    /// A real alert is not a repeat of the test that rehearsed it.
    fn repeated_by(&self, plan: &Plan) -> Result<Option<AlertId>, Refusal> {
        match self.alerts.iter().find(|(_, earlier)| earlier.plan.status == plan.status && plan.repeats(&earlier.plan))
        {
            Some((_, earlier)) if !plan.says_the_same_as(&earlier.plan) => Err(Refusal::IdentifierInUse),
            found => Ok(found.map(|(id, _)| id)),
        }
    }

    fn check_room(&self, plan: &Plan) -> Result<(), Refusal> {
        if self.alerts.len() >= MAX_REMEMBERED_ALERTS {
            Err(Refusal::Full(format!("the limit of {MAX_REMEMBERED_ALERTS} messages in about a day is reached")))
        } else if !plan.broadcasts.is_empty() && self.alerts.ids(Alert::is_live).len() >= MAX_LIVE_ALERTS {
            Err(Refusal::Full(format!("the limit of {MAX_LIVE_ALERTS} live alerts is reached")))
        } else {
            Ok(())
        }
    }

    fn expiry(&self, plan: &Plan, broadcast: &Broadcast) -> Timestamp {
        broadcast.expires.unwrap_or(broadcast.effective.unwrap_or(plan.name.sent) + self.timers.default_lifetime)
    }

    /// Gives each message its serial number, and each broadcast its times.
    fn schedule(&mut self, plan: &Plan, now: Timestamp, warnings: &mut Warnings) -> Result<Vec<Run>, Refusal> {
        let known = self.alerts.iter().flat_map(|(_, alert)| &alert.progress.runs);
        let mut taken: HashSet<_> = known.flat_map(|run| run.references.iter().copied()).collect();
        let mut runs = Vec::new();
        for broadcast in &plan.broadcasts {
            let mut references = Vec::new();
            for id in broadcast.messages.iter().map(|message| message.id) {
                let exhausted =
                    || Refusal::Full(format!("every serial number of message {id} was used in the last day"));
                let reference = self.serials.for_alert(id, &taken).ok_or_else(exhausted)?;
                taken.insert(reference);
                references.push(reference);
            }
            let (starts, ends) = (broadcast.effective.map_or(now, |at| at.max(now)), self.expiry(plan, broadcast));
            if ends <= starts {
                warnings.add(format_args!("a part that expires at {ends} is not broadcast"));
            }
            let phase = if ends <= starts { Phase::Expired } else { Phase::Scheduled };
            runs.push(Run {
                references,
                starts,
                ends,
                phase,
                periods: 0,
                triggers_sent: 0,
                cells: 0,
                warnings: Vec::new(),
            });
        }
        Ok(runs)
    }
}
