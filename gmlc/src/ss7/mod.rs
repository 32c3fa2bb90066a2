//! Lg and Lh as MAP over SS7: the switches' reports in, and PSLs and HLR queries out.

mod reports;
mod route;

use std::time::Duration;

use gmlc_proto::{
    Msisdn,
    gad::{Location, OrientationStep},
    lg::{Psl, PslReply},
    ss7::{
        Failure,
        map::{Locate, Operation, Request, Response, RoutingInfo, RoutingQuery, ServingNode, Target},
    },
};
use gmlc_service::{
    FileError,
    config::ConfigFile,
    server::Check,
    ss7::{Endpoint, Requests, Settings, Status},
    transport::Address,
};
use prometheus::Registry;

pub(crate) use self::reports::Reports;
use self::route::Way;
use crate::{call::Route, node::PslFailure};

/// Checks the `[ss7]` table, and resolves its path.
pub(crate) fn check(
    file: &ConfigFile,
    mut settings: Settings,
    warnings: &mut Vec<String>,
) -> Result<Settings, FileError> {
    settings.check(Operation::Report).map_err(|bad| file.error(&format!("ss7.{}", bad.setting), bad.problem))?;
    settings.pcap = settings.pcap.map(|path| file.resolve(path));
    if let Some(path) = &settings.pcap {
        warnings.push(format!("ss7.pcap is set: callers' identities and positions are written to {}", path.display()));
    }
    Ok(settings)
}

/// The GMLC's signalling point.
pub(crate) struct Ss7 {
    endpoint: Endpoint,
}

impl Ss7 {
    /// Brings the links up. Reports wait until the [`Requests`] are given to [`Reports::serve`].
    pub(crate) async fn start(settings: &Settings, registry: &Registry) -> anyhow::Result<(Self, Requests)> {
        let (endpoint, requests) = Endpoint::start(settings, Operation::Report).await?;
        endpoint.register_metrics(registry)?;
        Ok((Self { endpoint }, requests))
    }

    pub(crate) fn settings(&self) -> &Settings {
        self.endpoint.settings()
    }

    pub(crate) fn listening(&self) -> Option<&Address> {
        self.endpoint.listening()
    }

    pub(crate) fn status(&self) -> Status {
        self.endpoint.status()
    }

    /// A listener is ready with no peer, or a load balancer would never send it one.
    pub(crate) fn readiness(&self) -> Check {
        let status = self.status();
        let check = Check::new("ss7", status.is_active(), status.to_string());
        if self.settings().listen.is_some() { check.advisory() } else { check }
    }

    /// Sends a PSL the way that a report came. A failure's words hold nothing about the caller.
    pub(crate) async fn locate(
        &self,
        route: &Route,
        psl: Psl,
        orientation: OrientationStep,
        timeout: Duration,
    ) -> Result<PslReply, (PslFailure, String)> {
        let way = Way::try_from(route).map_err(|error| (PslFailure::UnknownMsc, error.to_string()))?;
        let mut locate = Locate::new(psl, self.settings().global_title);
        locate.msisdn_nature = way.msisdn_nature;
        match self.endpoint.invoke(way.peer, &Request::Locate(locate), timeout).await {
            Ok(Response::Locate(mut reply)) => {
                reorient(&mut reply.location, orientation);
                Ok(reply)
            }
            Ok(_) => Err((PslFailure::Invalid, "the answer is that of another operation".into())),
            Err(failure) => Err((classify(failure), failure.to_string())),
        }
    }

    /// Asks a subscriber's HLR for the IMSI and the serving node.
    pub(crate) async fn routing_info(&self, number: Msisdn, timeout: Duration) -> Result<RoutingInfo, Failure> {
        let gmlc = self.settings().global_title;
        let target = Target::Msisdn(international(number, &gmlc.digits()));
        let hlr = self.endpoint.find(|node| node.home_peer(&target)).ok_or(Failure::NoRoute)?;
        match self.endpoint.invoke(hlr, &Request::RoutingInfo(RoutingQuery { gmlc, target }), timeout).await? {
            Response::RoutingInfo(info) => Ok(info),
            _ => Err(Failure::Abandoned),
        }
    }

    /// The route for a PSL to a node that an HLR has named, if any setting or earlier report places it.
    pub(crate) fn route_to(&self, serving: ServingNode) -> Option<Route> {
        let peer = self.endpoint.find(|node| node.node_peer(serving, None))?;
        Some(Way { peer, msisdn_nature: None }.into())
    }

    /// Sends what is queued, and closes the links.
    pub(crate) async fn stop(&self) {
        self.endpoint.stop().await;
    }
}

fn classify(failure: Failure) -> PslFailure {
    match failure {
        Failure::Timeout => PslFailure::Timeout,
        Failure::NoRoute => PslFailure::UnknownMsc,
        Failure::NoLink | Failure::Unreachable | Failure::Returned(_) => PslFailure::Unreachable,
        Failure::Malformed(_) => PslFailure::Invalid,
        Failure::Busy => PslFailure::Busy,
        _ => PslFailure::Error,
    }
}

/// MAP is decoded before the sender is known, and so in whole degrees.
fn reorient(location: &mut Location, step: OrientationStep) {
    if step != OrientationStep::OneDegree
        && let Ok(recoded) = Location::from_octets(&location.to_octets(), step)
    {
        *location = recoded;
    }
}

/// A global title needs the country code, which North Americans leave out.
fn international(number: Msisdn, our_number: &str) -> Msisdn {
    let digits = number.digits();
    let is_national = digits.len() == 10 && our_number.starts_with('1');
    format!("1{digits}").parse().ok().filter(|_| is_national).unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_north_american_gmlc_completes_ten_digits() {
        let title = |number: &str, ours| international(number.parse().unwrap(), ours).digits();
        assert_eq!(title("2025550123", "12025550145"), "12025550123");
        assert_eq!(title("12025550123", "12025550145"), "12025550123");
        assert_eq!(title("4712345678", "4790000145"), "4712345678");
    }
}
