//! provideSubscriberLocation.

use super::fields::{self, Nature};
use super::{BadArgument, MapError};
use crate::gad::{horizontal_uncertainty_code, horizontal_uncertainty_metres};
use crate::lg::{Psl, PslReply, Qos, ResponseTime};
use crate::ss7::Malformed;
use crate::ss7::ber::{self, Element, Writer};
use crate::{Metres, NodeNumber, Subscriber};

const CLIENT: u8 = 0xA0;
const PRIVACY_OVERRIDE: u8 = 0x81;
const IMSI: u8 = 0x82;
const MSISDN: u8 = 0x83;
const IMEI: u8 = 0x85;
const PRIORITY: u8 = 0x86;
const QOS: u8 = 0xA7;
const ACCURACY: u8 = 0x80;
const HEIGHT_WANTED: u8 = 0x81;
const RESPONSE_TIME: u8 = 0xA3;
const SHAPES: u8 = 0x89;
const ALL_SEVEN_SHAPES: [u8; 2] = [0x01, 0xFE];
const RESULT_AGE: u8 = 0x80;
const RESULT_ADDITIONAL_ESTIMATE: u8 = 0x82;
const RESULT_CELL: u8 = 0xA6;

/// A PSL, with what MAP says beyond the JSON form. It is always sent for an emergency client, at the highest
/// priority, overriding privacy.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Locate {
    /// The request.
    pub psl: Psl,
    /// Who asks.
    pub gmlc: NodeNumber,
    /// How the phone number was marked in the report.
    pub msisdn_nature: Option<Nature>,
    /// Whether the last known position will do, failing a current one.
    pub or_last_known: bool,
    /// Whether to ask for the height too.
    pub height: bool,
}

impl Locate {
    /// Asks for the current position.
    pub fn new(psl: Psl, gmlc: NodeNumber) -> Self {
        Self { psl, gmlc, msisdn_nature: None, or_last_known: false, height: false }
    }

    pub(super) fn decode(argument: Element<'_>) -> Result<Self, BadArgument> {
        let member = |tag| argument.member(tag);
        let kind = member(ber::SEQUENCE).and_then(|kind| kind.member(0x80)?.integer::<u8>());
        let kind = kind.ok_or(Malformed::new("PSL", "locationType is missing"))?;
        let gmlc = member(ber::OCTET_STRING).and_then(fields::address);
        let gmlc = gmlc.ok_or(Malformed::new("PSL", "mlc-Number is missing"))?;
        let subscriber = Subscriber {
            msisdn: member(MSISDN).and_then(fields::address),
            imsi: member(IMSI).and_then(fields::digits),
            imei: member(IMEI).and_then(fields::digits),
        };
        if subscriber.is_empty() {
            return Err(BadArgument::Unusable(MapError::DATA_MISSING, Malformed::new("PSL", "it names no subscriber")));
        }
        let quality = |tag| member(QOS)?.member(tag);
        let accuracy = quality(ACCURACY).and_then(|code| code.contents.first().copied());
        let qos = Qos {
            horizontal_accuracy: accuracy.map_or(0, |code| horizontal_uncertainty_metres(code).0.ceil() as u32),
            response_time: match quality(RESPONSE_TIME).and_then(|time| time.member(ber::ENUMERATED)?.integer()) {
                Some(0) => ResponseTime::LowDelay,
                _ => ResponseTime::DelayTolerant,
            },
        };
        Ok(Self {
            psl: Psl { subscriber, qos },
            gmlc,
            msisdn_nature: member(MSISDN).and_then(fields::nature),
            or_last_known: kind == 1,
            height: quality(HEIGHT_WANTED).is_some(),
        })
    }

    pub(super) fn encode(&self, out: &mut Writer) {
        let Psl { subscriber: Subscriber { msisdn, imsi, imei }, qos } = self.psl;
        out.nest(ber::SEQUENCE, |out| out.integer(0x80, self.or_last_known));
        out.octets(ber::OCTET_STRING, &fields::node_address(self.gmlc));
        write_emergency_client(CLIENT, out);
        out.flag(PRIVACY_OVERRIDE, true);
        out.optional(IMSI, imsi.map(|imsi| fields::tbcd(&imsi.digits())));
        out.optional(MSISDN, msisdn.map(|number| fields::phone_address(number, self.msisdn_nature)));
        out.optional(IMEI, imei.map(fields::imei_octets));
        out.octets(PRIORITY, &[0]);
        out.nest(QOS, |out| {
            out.octets(ACCURACY, &[accuracy_code(Metres(qos.horizontal_accuracy.into()))]);
            out.flag(HEIGHT_WANTED, self.height);
            let tolerant = qos.response_time == ResponseTime::DelayTolerant;
            out.nest(RESPONSE_TIME, |out| out.integer(ber::ENUMERATED, tolerant));
        });
        out.octets(SHAPES, &ALL_SEVEN_SHAPES);
    }
}

/// Rounds down, so that a fix which meets the code also meets the requirement.
fn accuracy_code(required: Metres) -> u8 {
    let code = horizontal_uncertainty_code(required);
    code.saturating_sub((horizontal_uncertainty_metres(code).0 > required.0).into())
}

pub(super) fn write_emergency_client(tag: u8, out: &mut Writer) {
    out.nest(tag, |out| out.integer(0x80, 0));
}

pub(super) fn decode_result(result: Element<'_>) -> Result<PslReply, Malformed> {
    let location = fields::estimate([result.member(ber::OCTET_STRING), result.member(RESULT_ADDITIONAL_ESTIMATE)]);
    Ok(PslReply {
        location: location.ok_or(Malformed::new("PSL result", "it has no valid TS 23.032 shape"))?,
        age_seconds: fields::age_seconds(result.member(RESULT_AGE)),
        cell: result.member(RESULT_CELL).and_then(fields::cell),
    })
}

pub(super) fn encode_result(reply: &PslReply, out: &mut Writer) {
    let (estimate, additional) = fields::split_estimate(&reply.location);
    out.octets(ber::OCTET_STRING, &estimate);
    out.integer(RESULT_AGE, fields::age_minutes(reply.age_seconds));
    out.optional(RESULT_ADDITIONAL_ESTIMATE, additional);
    fields::write_cell(RESULT_CELL, reply.cell, out);
}
