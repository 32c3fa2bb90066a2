//! The simulated MSC: it reports emergency calls, routes them by the answer, and locates its handsets on request.

mod handset;
mod handsets;
mod json;
mod lg;
mod map;

use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use gmlc_proto::lg::{Event, NoOverride, Slr, SlrReply};
use gmlc_proto::{Esrd, Esrk, NodeNumber, ZoneId};

pub(crate) use self::handset::{Handset, Positioning, PslFailure, Travel, numbered_subscriber};
pub(crate) use self::handsets::Handsets;
pub(crate) use self::json::{SLR_PATH, serve_psls};
pub(crate) use self::lg::{Lg, LgArgs};
pub(crate) use self::map::{GMLC_POINT_CODE, MapLink, gmlc_table};

/// How long an MSC holds a call for the GMLC's answer.
pub(crate) const PATIENCE: Duration = Duration::from_secs(6);
pub(crate) const DEFAULT_NUMBER: &str = "12025550108";
/// The routing digits of a cell that has none of its own.
pub(crate) const DEFAULT_ESRD: &str = "2025110100";

/// Where the MSC sends a call.
pub(crate) enum Route {
    /// By the GMLC's key. MAP does not carry the zone.
    Key(Esrk, Option<ZoneId>),
    /// By the GMLC's routing digits.
    Digits(Esrd, Option<ZoneId>),
    /// By its cell, as the GMLC had nothing better. MAP does not carry the reason.
    NoOverride(Option<NoOverride>),
    /// By its cell, as the GMLC did not answer.
    NoAnswer(anyhow::Error),
}

impl Route {
    pub(crate) fn zone(&self) -> Option<&ZoneId> {
        match self {
            Self::Key(_, zone) | Self::Digits(_, zone) => zone.as_ref(),
            Self::NoOverride(_) | Self::NoAnswer(_) => None,
        }
    }
}

/// A call in progress.
pub(crate) struct Call {
    pub(crate) handset: Arc<Handset>,
    pub(crate) route: Route,
    serving_msc: NodeNumber,
}

pub(crate) struct Switch {
    pub(crate) number: NodeNumber,
    pub(crate) lg: Lg,
    pub(crate) handsets: Arc<Handsets>,
}

impl Switch {
    /// The report of a call from `handset`, as an MSC that supports X-Y routing makes it.
    pub(crate) fn origination(&self, handset: &Handset) -> Slr {
        let mut slr = Slr::new(Event::Origination, Some(self.number), handset.subscriber);
        slr.override_esrk = true;
        slr.location = Some(handset.fast_fix.clone());
        slr
    }

    pub(crate) async fn originate(&self, handset: Handset, slr: &Slr) -> Call {
        let handset = self.handsets.attach(handset);
        let route = match self.report(slr).await {
            Ok(SlrReply { esrk: Some(key), zone_id, .. }) => Route::Key(key, zone_id),
            Ok(SlrReply { esrd: Some(digits), zone_id, .. }) => Route::Digits(digits, zone_id),
            Ok(reply) => Route::NoOverride(reply.no_override),
            Err(error) => Route::NoAnswer(error),
        };
        Call { handset, route, serving_msc: self.number }
    }

    /// This switch goes on to play the target's part too.
    pub(crate) async fn hand_over(&self, call: &mut Call, target: NodeNumber) -> anyhow::Result<()> {
        let mut slr = Slr::new(Event::Handover, Some(call.serving_msc), call.handset.subscriber);
        slr.target_msc = Some(target);
        call.serving_msc = target;
        self.report(&slr).await.map(drop)
    }

    pub(crate) async fn release(&self, call: Call) -> anyhow::Result<()> {
        let mut slr = Slr::new(Event::Release, Some(call.serving_msc), call.handset.subscriber);
        if let Route::Key(key, _) = call.route {
            slr.esrk = Some(key);
        }
        self.handsets.detach(&call.handset);
        self.report(&slr).await.map(drop)
    }

    async fn report(&self, slr: &Slr) -> anyhow::Result<SlrReply> {
        // The margin lets a transport's own timer say which peer was silent.
        let limit = PATIENCE + Duration::from_millis(50);
        let answer = tokio::time::timeout(limit, self.lg.report(slr)).await;
        answer.unwrap_or_else(|_| Err(anyhow!("no reply within {PATIENCE:?}")))
    }
}
