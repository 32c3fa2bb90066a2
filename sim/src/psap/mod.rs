//! `gmlc-sim psap`: asks for a caller's position as a PSAP would, in any of the three protocols.

mod card;
mod protocol;

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::Context;
use gmlc_proto::e2::{Esposreq, RequestType};
use gmlc_proto::{Esrd, Esrk, Msisdn};
use gmlc_service::access::Token;
use gmlc_service::client::{ClientTls, Credentials, HttpClient, Url};
use gmlc_service::config::duration;

pub(crate) use self::card::describe;
use self::protocol::Protocol;

const EXAMPLES: &str = "Examples:
  gmlc-sim psap 2022110000
  gmlc-sim psap 2022110000 --protocol mlp --type updated
  gmlc-sim psap --esrd 2025110100 --callback 2025550123 --protocol held --raw";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The key that came with the call
    #[arg(required_unless_present_any = ["esrd", "kind"])]
    esrk: Option<Esrk>,
    /// The routing digits that came with the call, in place of a key
    #[arg(long, conflicts_with = "esrk", requires = "callback")]
    esrd: Option<Esrd>,
    /// The caller's number
    #[arg(long, value_name = "NUMBER")]
    callback: Option<Msisdn>,
    /// Which position to ask for
    #[arg(long = "type", value_name = "TYPE", default_value = "initial")]
    kind: Kind,
    /// What to speak
    #[arg(long, default_value = "json")]
    protocol: Protocol,
    /// Print the request and the reply as they are sent, the request on standard error
    #[arg(long)]
    raw: bool,
    /// The GMLC
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:8080")]
    gmlc: Url,
    /// How long to wait for the reply
    #[arg(long, default_value = "30s", value_parser = duration::parse)]
    timeout: Duration,
    /// The token of a client with the role `psap`
    #[arg(long, env = "GMLC_TOKEN", hide_env_values = true)]
    token: Option<Token>,
    #[command(flatten)]
    tls: ClientTls,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// The best position from the start of the call
    Initial,
    /// A new position
    Updated,
    /// A new position, or else the newest one held
    #[value(alias = "updatedOrLastKnown")]
    UpdatedOrLastKnown,
    /// None: only check the link
    Test,
}

impl Args {
    fn question(&self) -> Esposreq {
        let mut question = Esposreq::default();
        (question.esrk, question.esrd, question.callback) = (self.esrk, self.esrd, self.callback);
        question.kind = match self.kind {
            Kind::Initial => RequestType::Initial,
            Kind::Updated => RequestType::Updated,
            Kind::UpdatedOrLastKnown => RequestType::UpdatedOrLastKnown,
            Kind::Test => RequestType::Test,
        };
        question
    }
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let question = args.question();
    let names_a_call = question.esrk.is_some() || question.esrd.is_some();
    anyhow::ensure!(names_a_call || question.kind == RequestType::Test, "give a key, or --esrd with --callback");
    let client = HttpClient::new(Credentials::new(args.token, &args.tls)?);
    let (path, media_type) = args.protocol.route();
    let url = args.gmlc.join(path).map_err(anyhow::Error::msg)?;
    let request = args.protocol.request(&question, args.timeout)?;
    if args.raw {
        eprintln!("{}", request.trim_end());
    }

    let started = Instant::now();
    let reply = client.post(&url, media_type, request, args.timeout).await.with_context(|| url.to_string())?;
    let took = started.elapsed();
    let card = args.protocol.read(&question, &reply);
    if args.raw {
        writeln!(std::io::stdout(), "{}", String::from_utf8_lossy(&reply.body).trim_end())?;
        return card.map(drop);
    }
    let mut card = card?;
    card.add("Answered in", Some(format_args!("{} ms", took.as_millis())));
    Ok(write!(std::io::stdout(), "{card}")?)
}
