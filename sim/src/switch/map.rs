//! Lg as MAP over SS7.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use gmlc_proto::NodeNumber;
use gmlc_proto::lg::{Slr, SlrReply};
use gmlc_proto::ss7::map::{MapError, Operation, Request, Response, RouteBy};
use gmlc_proto::ss7::{Failure, Peer, Variant};
use gmlc_service::ss7::{Endpoint, Incoming, PointCodeText, Requests, Settings};
use gmlc_service::transport::Address;

use super::{DEFAULT_NUMBER, Handsets, PATIENCE, PslFailure};

const GMLC_NUMBER: &str = "12025550145";
pub(crate) const GMLC_POINT_CODE: &str = "1";
const MSC_POINT_CODE: &str = "2";
const LINK_PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[command(next_help_heading = "MAP over SS7")]
#[command(group = clap::ArgGroup::new("link").args(["ss7", "ss7_listen"]).multiple(true))]
pub(crate) struct Ss7Args {
    /// Speak MAP, not JSON, by way of this GMLC or STP, such as tcp://127.0.0.1:2905. Several fail over
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    ss7: Vec<Address>,
    /// Speak MAP, and wait on this loopback address for the GMLC to connect
    #[arg(long, value_name = "ADDRESS")]
    ss7_listen: Option<Address>,
    /// The addressing: itu or ansi
    #[arg(long, default_value = "itu", requires = "link")]
    variant: Variant,
    /// This MSC's point code
    #[arg(long, value_name = "CODE", default_value = MSC_POINT_CODE, requires = "link")]
    point_code: String,
    /// The GMLC's point code
    #[arg(long, value_name = "CODE", default_value = GMLC_POINT_CODE, requires = "link")]
    gmlc_point_code: String,
    /// The GMLC's global title
    #[arg(long, value_name = "DIGITS", default_value = GMLC_NUMBER, requires = "link")]
    gmlc_number: NodeNumber,
    /// The M3UA routing context to ask for
    #[arg(long, value_name = "NUMBER", requires = "link")]
    routing_context: Option<u32>,
    /// 0 for international, 2 for national [default: 0 for itu, 2 for ansi]
    #[arg(long, value_name = "NUMBER", requires = "link")]
    network_indicator: Option<u8>,
    /// Write the signalling to this file, for Wireshark
    #[arg(long, value_name = "FILE", requires = "link")]
    pcap: Option<PathBuf>,
}

impl Ss7Args {
    /// The link of the MSC with this number, if MAP was asked for.
    pub(crate) async fn connect(
        &self,
        number: NodeNumber,
        handsets: &Arc<Handsets>,
    ) -> anyhow::Result<Option<MapLink>> {
        if self.ss7.is_empty() && self.ss7_listen.is_none() {
            return Ok(None);
        }
        let mut settings = Settings::new(self.variant, &self.point_code, number);
        (settings.connect, settings.listen) = (self.ss7.clone(), self.ss7_listen.clone());
        settings.peer_point_code = Some(PointCodeText::Text(self.gmlc_point_code.clone()));
        (settings.routing_context, settings.network_indicator) = (self.routing_context, self.network_indicator);
        settings.pcap.clone_from(&self.pcap);
        if let Err(invalid) = settings.check(Operation::Locate) {
            match invalid.setting.as_str() {
                "listen" => bail!("--ss7-listen takes only a loopback address"),
                "peer_point_code" => bail!("--gmlc-point-code: {}", invalid.problem),
                "connect" => bail!("--ss7: {}", invalid.problem),
                other => bail!("--{}: {}", other.replace('_', "-"), invalid.problem),
            }
        }
        MapLink::start(&settings, self.gmlc_number, handsets.clone()).await.map(Some)
    }
}

/// The `[ss7]` table of a GMLC that [`MapLink::with_defaults`] can reach.
pub(crate) fn gmlc_table(variant: Variant) -> String {
    format!(
        r#"
[ss7]
listen = "tcp://127.0.0.1:0"
variant = "{}"
point_code = "{GMLC_POINT_CODE}"
global_title = "{GMLC_NUMBER}"
"#,
        variant.to_string().to_lowercase()
    )
}

#[derive(Clone)]
pub(crate) struct MapLink {
    endpoint: Endpoint,
    gmlc: Peer,
}

impl MapLink {
    pub(crate) async fn with_defaults(
        gmlc: Address,
        variant: Variant,
        pcap: Option<PathBuf>,
        handsets: Arc<Handsets>,
    ) -> anyhow::Result<Self> {
        let mut settings = Settings::new(variant, MSC_POINT_CODE, DEFAULT_NUMBER.parse()?);
        (settings.connect, settings.pcap) = (vec![gmlc], pcap);
        settings.peer_point_code = Some(PointCodeText::Text(GMLC_POINT_CODE.into()));
        Self::start(&settings, GMLC_NUMBER.parse()?, handsets).await
    }

    /// Waits for a link, and answers PSLs from then on.
    async fn start(settings: &Settings, gmlc: NodeNumber, handsets: Arc<Handsets>) -> anyhow::Result<Self> {
        let (endpoint, requests) = Endpoint::start(settings, Operation::Locate).await?;
        tokio::spawn(answer_psls(requests, handsets));
        endpoint.wait_until_active(LINK_PATIENCE).await?;
        let gmlc = endpoint.find(|node| node.gmlc_peer(gmlc)).context("the GMLC has no point code")?;
        Ok(Self { endpoint, gmlc })
    }

    pub(crate) async fn close(&self) {
        self.endpoint.stop().await;
    }

    pub(crate) async fn report(&self, slr: &Slr) -> anyhow::Result<SlrReply> {
        let mut reply = SlrReply::default();
        match self.endpoint.invoke(self.gmlc.clone(), &Request::Report(slr.clone().into()), PATIENCE).await {
            Ok(Response::Report(Some((RouteBy::Esrk(key), _)))) => reply.esrk = Some(key),
            Ok(Response::Report(Some((RouteBy::Esrd(digits), _)))) => reply.esrd = Some(digits),
            Ok(_) => {}
            // A message with the wrong point code or variant is dropped in silence, and only the GMLC knows why.
            Err(Failure::Timeout) => {
                bail!("no reply within {PATIENCE:?}; see the GMLC's log ({})", self.endpoint.status())
            }
            Err(failure) => return Err(failure.into()),
        }
        Ok(reply)
    }
}

async fn answer_psls(mut requests: Requests, handsets: Arc<Handsets>) {
    while let Some(Incoming { request, responder, .. }) = requests.recv().await {
        let (Request::Locate(locate), handsets) = (request, handsets.clone()) else { continue };
        tokio::spawn(async move {
            let answer = handsets.locate(&locate.psl.subscriber).await;
            responder.answer(answer.map(Response::Locate).map_err(|failure| match failure {
                PslFailure::UnknownSubscriber => MapError::UNIDENTIFIED_SUBSCRIBER,
                PslFailure::PositioningFailed => MapError::POSITION_METHOD_FAILURE,
            }));
        });
    }
}
