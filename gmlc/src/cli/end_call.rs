//! `gmlc end-call`

use std::{io::Write, time::Duration};

use anyhow::{Context, bail};
use gmlc_proto::Esrk;
use gmlc_service::{
    access::Token,
    client::{ClientTls, Credentials, HttpClient, Url},
};

use crate::call::CallId;

#[derive(clap::Args)]
#[command(after_help = "Be sure that the call is over: its key will go to another caller.

Examples:
  gmlc end-call 2022110000
  GMLC_TOKEN=$(cat admin.token) gmlc end-call 2022110000 --gmlc https://gmlc.example:8080")]
pub(super) struct Args {
    /// The key that the GMLC gave the call, or its id from `gmlc calls --live`
    #[arg(value_parser = call_name)]
    call: String,
    /// Any node of the GMLC
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:8080")]
    gmlc: Url,
    /// An admin's token
    #[arg(long, env = "GMLC_TOKEN", hide_env_values = true)]
    token: Option<Token>,
    #[command(flatten)]
    tls: ClientTls,
}

fn call_name(text: &str) -> Result<String, &'static str> {
    let id = text.parse::<CallId>().map(|id| id.to_string());
    id.or_else(|_| text.parse::<Esrk>().map(|key| key.to_string())).or(Err("expected a key, or an id of 32 hex digits"))
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let client = HttpClient::new(Credentials::new(args.token, &args.tls)?);
    let url = args.gmlc.join(&format!("/admin/v1/calls/{}/end", args.call)).map_err(anyhow::Error::msg)?;
    let reply = client
        .post_json(&url, &(), Duration::from_secs(30))
        .await
        .with_context(|| format!("cannot reach {}", args.gmlc))?;
    if !reply.status.is_success() {
        bail!(
            reply
                .problem()
                .map_or_else(|| format!("{} answered {}", args.gmlc, reply.status), |problem| problem.detail)
        );
    }
    Ok(writeln!(std::io::stdout(), "ended {}", args.call)?)
}
