//! The state of the links, for people.

use std::fmt;

use gmlc_proto::ss7::{LinkId, LinkState};
use serde::Serialize;

use super::hub::{Hub, OpenLink};

/// A signalling point's links: every configured one, and those that peers have opened.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Status {
    /// The links.
    pub links: Vec<LinkStatus>,
    /// Dialogues open in either direction.
    pub open_dialogues: usize,
}

/// One link.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct LinkStatus {
    /// The address connected to, or that of the peer that connected.
    pub name: String,
    /// Whether the peer made the connection.
    pub accepted: bool,
    /// `disconnected`, `down`, `inactive`, `standby` or `active`.
    pub state: &'static str,
    /// The point codes heard on it.
    pub point_codes: Vec<String>,
    /// What last went wrong on it.
    pub last_problem: Option<String>,
}

impl LinkStatus {
    /// Whether it carries traffic.
    pub fn is_active(&self) -> bool {
        self.state == "active"
    }
}

impl Status {
    pub(super) fn of(hub: &Hub) -> Self {
        let state = hub.state.lock();
        let open = |(&id, link): (&LinkId, &OpenLink)| {
            let (stage, heard) = state.node.link_state(id)?;
            Some(LinkStatus {
                name: link.name.clone(),
                accepted: link.accepted,
                state: match stage {
                    LinkState::Down => "down",
                    LinkState::Inactive => "inactive",
                    LinkState::Standby => "standby",
                    LinkState::Active => "active",
                },
                point_codes: heard.into_iter().map(|code| code.describe(hub.settings.variant)).collect(),
                last_problem: link.last_problem.clone(),
            })
        };
        let mut links: Vec<_> = state.links.iter().filter_map(open).collect();
        for name in hub.settings.connect.iter().map(ToString::to_string) {
            if links.iter().all(|link| link.name != name) {
                let (last_problem, point_codes) = (state.down.get(&name).cloned(), Vec::new());
                links.push(LinkStatus { name, accepted: false, state: "disconnected", point_codes, last_problem });
            }
        }
        links.sort_by(|a, b| a.name.cmp(&b.name));
        Self { links, open_dialogues: state.node.open_dialogues() }
    }

    /// Whether any link carries traffic.
    pub fn is_active(&self) -> bool {
        self.links.iter().any(LinkStatus::is_active)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |link: &LinkStatus| match &link.last_problem {
            Some(problem) => format!("{} is {} (last problem: {problem})", link.name, link.state),
            None => format!("{} is {}", link.name, link.state),
        };
        if self.links.is_empty() {
            return f.write_str("no peer is connected");
        }
        f.write_str(&self.links.iter().map(describe).collect::<Vec<_>>().join("; "))
    }
}
