//! `gmlc-sim hlr`: tells a GMLC which SIM has a phone number and which MSC serves it, in JSON or MAP.

use std::net::SocketAddr;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::extract::State;
use axum::routing::post;
use gmlc_proto::lh::{self, RoutingInfo, RoutingQuery};
use gmlc_proto::ss7::Variant;
use gmlc_proto::ss7::map::{self, MapError, NodeKind, Operation, Request, Response, ServingNode, Target};
use gmlc_proto::{Imsi, Msisdn, NodeNumber};
use gmlc_service::extract::Json;
use gmlc_service::ss7::{Endpoint, Incoming, PointCodeText, Settings};
use gmlc_service::transport::Address;
use gmlc_service::{Problem, signals};
use tokio::net::TcpListener;

use crate::switch::{DEFAULT_NUMBER, GMLC_POINT_CODE, numbered_subscriber};

const GLOBAL_TITLE: &str = "12025550160";
/// Longer than any GMLC waits.
const SILENCE: Duration = Duration::from_secs(300);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to answer in JSON: the `hlr.url` in the GMLC's config
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:9100")]
    listen: SocketAddr,
    #[command(flatten)]
    register: Register,
    /// Answer in MAP, not JSON, by way of this GMLC or STP, such as tcp://127.0.0.1:2905
    #[arg(long, value_name = "ADDRESS", conflicts_with = "listen")]
    ss7: Option<Address>,
    /// The addressing: itu or ansi
    #[arg(long, default_value = "itu", requires = "ss7")]
    variant: Variant,
    /// This HLR's point code
    #[arg(long, value_name = "CODE", default_value = "3", requires = "ss7")]
    point_code: String,
    /// The GMLC's point code
    #[arg(long, value_name = "CODE", default_value = GMLC_POINT_CODE, requires = "ss7")]
    gmlc_point_code: String,
}

/// Who is known. The made-up callers of `gmlc-sim msc`, 15550000001 and up, always are.
#[derive(Clone, clap::Parser)]
#[command(about = None, long_about = None)]
pub(crate) struct Register {
    /// A subscriber besides the made-up ones of `gmlc-sim msc`, whose numbers run from 15550000001
    #[arg(long, value_name = "MSISDN=IMSI")]
    subscriber: Vec<Subscription>,
    /// The MSC that serves them all
    #[arg(long, value_name = "DIGITS", default_value = DEFAULT_NUMBER)]
    msc: NodeNumber,
    /// A number whose phone is switched off
    #[arg(long, value_name = "MSISDN")]
    absent: Vec<Msisdn>,
    /// Answer nothing
    #[arg(long)]
    silent: bool,
}

#[derive(Clone)]
struct Subscription(Msisdn, Imsi);

impl FromStr for Subscription {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (number, sim) = text.split_once('=').context("expected MSISDN=IMSI")?;
        Ok(Self(number.parse()?, sim.parse()?))
    }
}

enum Unreachable {
    Unknown,
    Absent,
}

impl Register {
    fn look_up(&self, number: Msisdn) -> Result<RoutingInfo, Unreachable> {
        if self.absent.contains(&number) {
            return Err(Unreachable::Absent);
        }
        let listed = self.subscriber.iter().find(|listed| listed.0 == number).map(|listed| listed.1);
        let made_up = || {
            let subscriber = numbered_subscriber(number.digits().get(4..)?.parse().ok()?).ok()?;
            subscriber.imsi.filter(|_| subscriber.msisdn == Some(number))
        };
        listed.or_else(made_up).map(|imsi| RoutingInfo::new(imsi, self.msc)).ok_or(Unreachable::Unknown)
    }

    /// Answers in JSON for as long as the program runs. Returns the address that was bound.
    pub(crate) async fn serve(self, address: SocketAddr) -> anyhow::Result<SocketAddr> {
        let listener = TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
        let bound = listener.local_addr()?;
        let router = Router::new().route(lh::ROUTING_INFO_PATH, post(answer_json)).with_state(Arc::new(self));
        tokio::spawn(axum::serve(listener, router).into_future());
        Ok(bound)
    }

    fn answer_map(&self, Incoming { request, responder, .. }: Incoming) {
        let found = match request {
            _ if self.silent => return,
            Request::RoutingInfo(map::RoutingQuery { target: Target::Msisdn(number), .. }) => self.look_up(number),
            _ => Err(Unreachable::Unknown),
        };
        responder.answer(match found {
            Ok(found) => {
                let node = ServingNode { number: found.msc, kind: NodeKind::Msc };
                Ok(Response::RoutingInfo(map::RoutingInfo { target: Target::Imsi(found.imsi), node }))
            }
            Err(Unreachable::Unknown) => Err(MapError::UNKNOWN_SUBSCRIBER),
            Err(Unreachable::Absent) => Err(MapError::ABSENT_SUBSCRIBER),
        });
    }
}

async fn answer_json(
    State(register): State<Arc<Register>>,
    Json(query): Json<RoutingQuery>,
) -> Result<Json<RoutingInfo>, Problem> {
    if register.silent {
        tokio::time::sleep(SILENCE).await;
    }
    register.look_up(query.msisdn).map(Json).map_err(|why| match why {
        Unreachable::Unknown => Problem::not_found(lh::UNKNOWN_SUBSCRIBER, "nobody has this number"),
        Unreachable::Absent => Problem::not_found(lh::ABSENT_SUBSCRIBER, "the phone is switched off"),
    })
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let shutdown = signals::shutdown()?;
    let Some(link) = args.ss7 else {
        println!("the HLR answers at http://{}", args.register.serve(args.listen).await?);
        shutdown.cancelled().await;
        return Ok(());
    };
    let mut settings = Settings::new(args.variant, &args.point_code, GLOBAL_TITLE.parse()?);
    settings.connect = vec![link];
    settings.peer_point_code = Some(PointCodeText::Text(args.gmlc_point_code));
    let (endpoint, mut requests) = Endpoint::start(&settings, Operation::RoutingInfo).await?;
    endpoint.wait_until_active(Duration::from_secs(10)).await?;
    println!("the HLR answers at point code {}", args.point_code);
    while let Some(incoming) = shutdown.run_until_cancelled(requests.recv()).await.flatten() {
        args.register.answer_map(incoming);
    }
    Ok(())
}
