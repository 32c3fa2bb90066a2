//! subscriberLocationReport.

use serde::Deserialize;

use super::fields::{self, Nature, NodeKind, ServingNode};
use super::{BadArgument, MapError};
use crate::lg::{Event, Slr};
use crate::ss7::Malformed;
use crate::ss7::ber::{self, Element, Writer};
use crate::{Esrd, Esrk, Subscriber};

const EVENTS: [(u8, Event); 3] = [(0, Event::Origination), (1, Event::Release), (5, Event::Handover)];
const MSISDN: u8 = 0x80;
const IMSI: u8 = 0x81;
const IMEI: u8 = 0x82;
const ESRD: u8 = 0x83;
const ESRK: u8 = 0x84;
const ESTIMATE: u8 = 0x85;
const AGE: u8 = 0x86;
const EXTENSIONS: u8 = 0xA7;
const PCS_EXTENSIONS: u8 = 0xA1;
const ESRK_REQUEST: u8 = 0x80;
const ADDITIONAL_ESTIMATE: u8 = 0x88;
const CELL: u8 = 0xAD;
const SERVICE_AREA: u8 = 0x91;
const HANDOVER_TARGET: u8 = 0xBA;
const TARGETS: [(u8, NodeKind); 2] = [(0x80, NodeKind::Msc), (0x81, NodeKind::Sgsn)];
// The result has the two in the opposite order to the argument.
const RESULT_ESRK: u8 = 0x80;
const RESULT_ESRD: u8 = 0x81;

/// An SLR, with what MAP says beyond the JSON form.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The report. An ellipse's orientation is read in whole degrees.
    pub slr: Slr,
    /// What kind of node `slr.msc` is.
    pub sender: NodeKind,
    /// What kind of node `slr.target_msc` is.
    pub target: NodeKind,
    /// How the phone number was marked, to echo in a PSL.
    pub msisdn_nature: Option<Nature>,
    /// Whether `slr.cell` is a UMTS service area.
    pub service_area: bool,
}

impl From<Slr> for Report {
    fn from(slr: Slr) -> Self {
        Self { slr, sender: NodeKind::Msc, target: NodeKind::Msc, msisdn_nature: None, service_area: false }
    }
}

impl Report {
    /// An origination needs only its event and one identity; the rest may be missing or damaged.
    pub(super) fn decode(argument: Element<'_>) -> Result<Self, BadArgument> {
        let unusable = |error, problem| BadArgument::Unusable(error, Malformed::new("SLR", problem));
        let member = |tag| argument.member(tag);
        let code = member(ber::ENUMERATED).and_then(Element::integer::<u8>);
        let code = code.ok_or(Malformed::new("SLR", "lcs-Event is missing"))?;
        let event = match EVENTS.iter().find(|(known, _)| *known == code) {
            Some(&(_, event)) => event,
            None if code < 5 => {
                return Err(unusable(MapError::UNKNOWN_OR_UNREACHABLE_LCS_CLIENT, "it is not an emergency"));
            }
            None => return Err(unusable(MapError::UNEXPECTED_DATA_VALUE, "lcs-Event has an unknown value")),
        };
        // lcs-ClientID has the same tag, but no untagged number in it.
        let sequences = argument.members("SLR").map_while(Result::ok).filter(|member| member.tag == ber::SEQUENCE);
        let sender = sequences.take(2).find_map(ServingNode::decode);
        if event != Event::Origination {
            // Half a release could match a call that the whole would have left alone.
            argument.members("SLR").try_for_each(|member| member.map(drop))?;
            sender.ok_or(Malformed::new("SLR", "lcsLocationInfo has no readable number"))?;
        }
        let subscriber = Subscriber {
            msisdn: member(MSISDN).and_then(fields::address),
            imsi: member(IMSI).and_then(fields::digits),
            imei: member(IMEI).and_then(fields::digits),
        };
        if subscriber.is_empty() {
            return Err(unusable(MapError::DATA_MISSING, "it has no readable IMSI, IMEI or MSISDN"));
        }
        let target = member(HANDOVER_TARGET).filter(|_| event == Event::Handover).and_then(handover_target);
        if event == Event::Handover && target.is_none() {
            return Err(unusable(MapError::DATA_MISSING, "the handover names no MSC or SGSN as its target"));
        }

        let estimates = [member(ESTIMATE), member(ADDITIONAL_ESTIMATE)];
        let location = fields::estimate(estimates);
        let slr = Slr {
            esrk: member(ESRK).and_then(fields::address),
            esrd: member(ESRD).and_then(fields::address),
            override_esrk: member(EXTENSIONS)
                .and_then(|all| all.member(PCS_EXTENSIONS)?.member(ESRK_REQUEST))
                .is_some(),
            invalid_location: location.is_none() && estimates != [None, None],
            location,
            age_seconds: fields::age_seconds(member(AGE)),
            cell: member(CELL).and_then(fields::cell),
            target_msc: target.map(|node| node.number),
            ..Slr::new(event, sender.map(|node| node.number), subscriber)
        };
        Ok(Self {
            slr,
            sender: sender.map(|node| node.kind).unwrap_or_default(),
            target: target.map(|node| node.kind).unwrap_or_default(),
            msisdn_nature: member(MSISDN).and_then(fields::nature),
            service_area: member(SERVICE_AREA).is_some(),
        })
    }

    pub(super) fn encode(&self, out: &mut Writer) {
        let Self { slr, .. } = self;
        let Subscriber { msisdn, imsi, imei } = slr.subscriber;
        let (estimate, additional) = slr.location.as_ref().map(fields::split_estimate).unzip();
        out.optional(ber::ENUMERATED, EVENTS.iter().find(|(_, event)| *event == slr.event).map(|&(code, _)| [code]));
        super::locate::write_emergency_client(ber::SEQUENCE, out);
        if let Some(number) = slr.msc {
            ServingNode { number, kind: self.sender }.encode(ber::SEQUENCE, out);
        }
        out.optional(MSISDN, msisdn.map(|number| fields::phone_address(number, self.msisdn_nature)));
        out.optional(IMSI, imsi.map(|imsi| fields::tbcd(&imsi.digits())));
        out.optional(IMEI, imei.map(fields::imei_octets));
        out.optional(ESRD, slr.esrd.map(|esrd| KeyForm::National.address(&esrd.digits())));
        out.optional(ESRK, slr.esrk.map(|esrk| KeyForm::National.address(&esrk.digits())));
        if let Some(estimate) = estimate {
            out.octets(ESTIMATE, &estimate);
            out.integer(AGE, fields::age_minutes(slr.age_seconds));
        }
        if slr.override_esrk {
            out.nest(EXTENSIONS, |out| out.nest(PCS_EXTENSIONS, |out| out.flag(ESRK_REQUEST, true)));
        }
        out.optional(ADDITIONAL_ESTIMATE, additional.flatten());
        fields::write_cell(CELL, slr.cell, out);
        out.flag(SERVICE_AREA, self.service_area);
        if let Some((number, &(tag, _))) = slr.target_msc.zip(TARGETS.iter().find(|(_, kind)| *kind == self.target)) {
            out.nest(HANDOVER_TARGET, |out| out.octets(tag, &fields::node_address(number)));
        }
    }
}

fn handover_target(choice: Element<'_>) -> Option<ServingNode> {
    TARGETS.iter().find_map(|&(tag, kind)| Some(ServingNode { number: fields::address(choice.member(tag)?)?, kind }))
}

/// What a switch is told to route by. It would treat a result with both as an error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RouteBy {
    /// A key for this call.
    Esrk(Esrk),
    /// The zone's routing digits.
    Esrd(Esrd),
}

impl RouteBy {
    pub(super) fn decode(result: Element<'_>) -> Result<Option<(Self, KeyForm)>, Malformed> {
        let malformed = |problem| Malformed::new("SLR result", problem);
        let (element, route_by) = match (result.member(RESULT_ESRK), result.member(RESULT_ESRD)) {
            (None, None) => return Ok(None),
            (Some(key), None) => (key, fields::address(key).map(Self::Esrk)),
            (None, Some(digits)) => (digits, fields::address(digits).map(Self::Esrd)),
            (Some(_), Some(_)) => return Err(malformed("it has both an ESRK and an ESRD")),
        };
        let form = match fields::nature(element) {
            Some(Nature::NATIONAL) => KeyForm::National,
            Some(Nature::INTERNATIONAL) => KeyForm::International,
            _ => KeyForm::Unknown,
        };
        Ok(Some((route_by.ok_or(malformed("the key does not have 10 digits"))?, form)))
    }

    pub(super) fn encode(self, form: KeyForm, out: &mut Writer) {
        match self {
            Self::Esrk(key) => out.octets(RESULT_ESRK, &form.address(&key.digits())),
            Self::Esrd(digits) => out.octets(RESULT_ESRD, &form.address(&digits.digits())),
        }
    }
}

/// How an ESRK or ESRD is written as an address. The standard leaves that open.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KeyForm {
    /// Ten digits, marked national.
    #[default]
    National,
    /// 1 and ten digits, marked international.
    International,
    /// Ten digits, marked unknown.
    Unknown,
}

impl KeyForm {
    fn address(self, digits: &str) -> Vec<u8> {
        match self {
            Self::National => fields::address_string(Nature::NATIONAL, digits),
            Self::International => fields::address_string(Nature::INTERNATIONAL, &format!("1{digits}")),
            Self::Unknown => fields::address_string(Nature::UNKNOWN, digits),
        }
    }
}
