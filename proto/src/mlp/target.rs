//! How a request names its callers.

use std::fmt::Display;
use std::str::FromStr;

use super::{Code, Failure};
use crate::xml::{Element, Writer};
use crate::{Esrd, Esrk, Msisdn, Subscriber};

const MAX_TARGETS: usize = 16;
/// More than the elements that can belong to one caller. It keeps the grouping linear.
const MAX_PARTS: usize = 8;

/// One caller that a request asks about.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    /// From the `msid` elements.
    pub subscriber: Subscriber,
    /// From `esrk`, or from an `msid` of type EME_MSID.
    pub esrk: Option<Esrk>,
    /// From `esrd`.
    pub esrd: Option<Esrd>,
    /// The asker's `trans_id`, which the answer repeats.
    pub transaction: Option<String>,
}

impl Target {
    /// Reads `msid` and the elements that follow it.
    fn read(group: &[&Element]) -> Result<Self, Failure> {
        let find = |name| group.iter().copied().find(|element| element.name() == name && !element.text().is_empty());
        let mut target = Self {
            subscriber: Subscriber::default(),
            esrk: find("esrk").map(formatted).transpose()?,
            esrd: find("esrd").map(formatted).transpose()?,
            transaction: find("trans_id").map(|element| element.text().to_owned()),
        };
        let has_key = target.esrk.is_some() || target.esrd.is_some();
        for msid in group.iter().filter(|element| element.name() == "msid") {
            // The DTD demands an msid even of a PSAP that has only a key, so it sends none, zeros, or the key again.
            let repeats_key = target.esrk.is_some() && msid.text().parse().ok() == target.esrk;
            if !(has_key && (repeats_key || msid.text().bytes().all(|byte| byte == b'0'))) {
                target.read_msid(msid)?;
            }
        }
        if target.subscriber.is_empty() && target.esrk.is_none() && target.esrd.is_none() {
            return Err(Code::SYNTAX_ERROR.because("a target needs an <msid> or an <esrk>"));
        }
        Ok(target)
    }

    fn read_msid(&mut self, msid: &Element) -> Result<(), Failure> {
        let unsupported = |message| Err(Code::ATTRIBUTE_VALUE_NOT_SUPPORTED.because(msid.error(message)));
        if msid.attribute("enc").is_some_and(|encoding| encoding != "ASC") {
            return unsupported("enc should be ASC");
        }
        match msid.attribute("type").unwrap_or("MSISDN") {
            "MSISDN" | "MDN" => self.subscriber.msisdn = Some(formatted(msid)?),
            "IMSI" => self.subscriber.imsi = Some(formatted(msid)?),
            "IMEI" => self.subscriber.imei = Some(formatted(msid)?),
            "EME_MSID" if self.esrk.is_none() && self.esrd.is_none() => self.esrk = Some(formatted(msid)?),
            "EME_MSID" => {}
            _ => return unsupported("type should be MSISDN, MDN, IMSI, IMEI or EME_MSID"),
        }
        Ok(())
    }

    /// Writes at least one `msid` and at most `limit`.
    pub(super) fn write_msids(&self, xml: &mut Writer, limit: usize) {
        let Subscriber { msisdn, imsi, imei } = self.subscriber;
        let key = self.esrk.map(Esrk::digits).or(self.esrd.map(Esrd::digits)).unwrap_or_default();
        let msids = [
            ("IMSI", imsi.map(|imsi| imsi.digits())),
            ("IMEI", imei.map(|imei| imei.digits())),
            ("MSISDN", msisdn.map(Msisdn::digits)),
            ("EME_MSID", self.subscriber.is_empty().then_some(key)),
        ];
        for (kind, digits) in msids.into_iter().filter_map(|(kind, digits)| Some((kind, digits?))).take(limit) {
            xml.leaf("msid", &[("type", kind)], digits);
        }
    }
}

fn formatted<T: FromStr<Err: Display>>(element: &Element) -> Result<T, Failure> {
    element.value().map_err(|error| Code::FORMAT_ERROR.because(error))
}

/// In `msids` each `msid` is a caller. Outside it, a run of them of different types is one caller.
pub(super) fn targets(service: &Element) -> Result<Vec<Target>, Failure> {
    let mut groups: Vec<Vec<&Element>> = Vec::new();
    let list = service.child("msids");
    let parts = list.into_iter().flat_map(Element::elements).chain(service.elements());
    for part in parts {
        let kind = |msid: &Element| msid.attribute("type").unwrap_or("MSISDN").to_owned();
        let continues = |group: &[&Element]| match part.name() {
            "msid" => list.is_none() && group.iter().all(|other| other.name() == "msid" && kind(other) != kind(part)),
            name => group.iter().all(|other| other.name() != name),
        };
        match (part.name(), groups.last_mut()) {
            ("msid_range" | "msid_group", _) => {
                return Err(Code::ELEMENT_NOT_SUPPORTED.because(part.error("name each caller")));
            }
            ("msid" | "esrk" | "esrd" | "trans_id" | "gsm_net_param", Some(group))
                if continues(group) && group.len() < MAX_PARTS =>
            {
                group.push(part)
            }
            ("msid" | "esrk" | "esrd", _) => groups.push(vec![part]),
            _ => {}
        }
    }
    match groups.len() {
        0 => Err(service.error("names no caller").into()),
        1..=MAX_TARGETS => groups.iter().map(|group| Target::read(group)).collect(),
        _ => Err(Code::TOO_MANY_POSITION_ITEMS.because(format_args!("a request may name {MAX_TARGETS} callers"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mlp::request::tests::read;

    #[test]
    fn a_key_is_found_beside_any_placeholder() {
        let by_key = Target { esrk: "2022110000".parse().ok(), ..Target::default() };
        for content in [
            "<esrk>2022110000</esrk>",
            "<msid/><esrd/><esrk>2022110000</esrk>",
            "<msid>0000000000</msid><esrk>2022110000</esrk>",
            "<msid>12022110000</msid><esrk> (202) 211-0000 </esrk>",
            "<msids><msid type='EME_MSID'>2022110000</msid></msids>",
            "<msids><msid/></msids><esrk>2022110000</esrk>",
        ] {
            assert_eq!(read(content).unwrap().targets, std::slice::from_ref(&by_key), "{content}");
        }
    }

    #[test]
    fn callers_are_kept_apart() {
        let count = |content| read(content).unwrap().targets.len();
        assert_eq!(count("<msid>123</msid><msid type='IMSI'>00101</msid><esrk>2022110000</esrk>"), 1);
        assert_eq!(count("<msid>123</msid><msid>124</msid>"), 2);
        assert_eq!(count("<msids><msid>123</msid><msid type='IMSI'>00101</msid></msids>"), 2);
        assert_eq!(count("<msid/><esrk>2022110000</esrk><msid/><esrk>2022110001</esrk>"), 2);
        assert_eq!(count("<msid>123</msid><gsm_net_param/><msid type='IMSI'>00101</msid><gsm_net_param/>"), 2);
    }
}
