//! One question and its answer in each protocol.

use std::time::Duration;

use anyhow::{anyhow, bail};
use gmlc_proto::e2::{Esposreq, PositionResult, RequestType};
use gmlc_proto::held::{self, Device, ResponseTime};
use gmlc_proto::mlp::{self, LocationType, Login, Target, Version};
use gmlc_proto::xml::{self, Limits};
use gmlc_proto::{Esrd, Esrk, Subscriber};
use gmlc_service::client::Reply;

use super::card::Card;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Protocol {
    /// The JSON form of E2
    Json,
    /// OMA MLP 3.4
    #[value(alias = "mlp-3.4")]
    Mlp,
    /// OMA MLP 3.1
    #[value(name = "mlp-3.1")]
    OldMlp,
    /// HELD, with PIDF-LO
    Held,
}

impl Protocol {
    /// The path and the media type.
    pub(super) fn route(self) -> (&'static str, &'static str) {
        match self {
            Self::Json => ("/e2/v1/esposreq", "application/json"),
            Self::Mlp | Self::OldMlp => ("/mlp", mlp::MEDIA_TYPE),
            Self::Held => ("/held", held::MEDIA_TYPE),
        }
    }

    pub(super) fn request(self, question: &Esposreq, timeout: Duration) -> anyhow::Result<String> {
        match self {
            Self::Json => Ok(serde_json::to_string(question)?),
            Self::Mlp => mlp_request(question, Version::V3_4),
            Self::OldMlp if question.callback.is_some() => {
                bail!("MLP 3.1 cannot carry a key and a callback number together")
            }
            Self::OldMlp => mlp_request(question, Version::V3_1),
            Self::Held => held_request(question, timeout),
        }
    }

    pub(super) fn read(self, question: &Esposreq, reply: &Reply) -> anyhow::Result<Card> {
        if !reply.status.is_success() {
            return Err(refusal(reply));
        }
        let root = || xml::parse(&reply.body, Limits::MESSAGE);
        // MLP does not say whether CURRENT_OR_LAST got the one or the other.
        let result = match question.kind {
            RequestType::Initial => PositionResult::Initial,
            RequestType::Updated => PositionResult::Updated,
            _ => PositionResult::LastKnown,
        };
        Ok(match self {
            Self::Json => Card::of_reply(&reply.json()?),
            Self::Mlp | Self::OldMlp => Card::of_reply(&mlp::read_answer(&root()?, result)?),
            Self::Held => Card::of_held(&held::Response::read(&root()?)?),
        })
    }
}

fn mlp_request(question: &Esposreq, version: Version) -> anyhow::Result<String> {
    let mut target = Target::default();
    (target.esrk, target.esrd, target.subscriber.msisdn) = (question.esrk, question.esrd, question.callback);
    let mut request = mlp::Request::default();
    request.targets.push(target);
    request.kind = match question.kind {
        RequestType::Initial => LocationType::Initial,
        RequestType::Updated => LocationType::Current,
        RequestType::UpdatedOrLastKnown => LocationType::CurrentOrLast,
        _ => bail!("MLP has no test request; use --protocol json"),
    };
    // The token travels in a header, so that --raw never prints it.
    Ok(request.to_xml(version, &Login { id: "gmlc-sim".into(), password: String::new() }))
}

fn held_request(question: &Esposreq, timeout: Duration) -> anyhow::Result<String> {
    let key = question.esrk.map(Esrk::digits).or(question.esrd.map(Esrd::digits));
    let caller = Subscriber { msisdn: question.callback, ..Subscriber::default() };
    let mut request = held::Request::default();
    request.device = Some(Device::new(key.map(|key| key.parse()).transpose()?, caller));
    request.response_time = match question.kind {
        RequestType::Initial => ResponseTime::Dispatch,
        RequestType::UpdatedOrLastKnown => ResponseTime::Within(timeout),
        _ => bail!("over HELD the type is initial or updated-or-last-known"),
    };
    Ok(request.to_xml())
}

fn refusal(reply: &Reply) -> anyhow::Error {
    let error = crate::nodes::refusal(reply);
    match reply.problem().and_then(|mut problem| problem.members.remove("callbacks")) {
        Some(callbacks) => anyhow!("{error}; give one of {callbacks} as --callback"),
        None => error,
    }
}
