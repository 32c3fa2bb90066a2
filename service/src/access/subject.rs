//! The subject of a client certificate.

use serde::Deserialize;
use x509_cert::Certificate;
use x509_cert::der::Decode;

/// A distinguished name as a sorted list of attributes, since tools print them in either order.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Subject(Vec<(String, String)>);

impl Subject {
    pub(crate) fn of_certificate(der: &[u8]) -> Option<Self> {
        let name = Certificate::from_der(der).ok()?.tbs_certificate.subject;
        let attributes: Vec<_> = name.0.iter().flat_map(|part| part.0.iter()).map(ToString::to_string).collect();
        attributes.join(",").try_into().ok()
    }
}

impl TryFrom<String> for Subject {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let attribute = |part: &String| {
            let (kind, value) = part.split_once('=')?;
            let kind = kind.trim().to_ascii_uppercase();
            Some((if kind == "EMAILADDRESS" { "EMAIL".into() } else { kind }, value.trim().to_owned()))
        };
        let parts = split(text.trim().trim_start_matches("subject="));
        let attributes: Option<Vec<_>> = parts.iter().map(attribute).collect();
        let mut attributes = attributes.ok_or("write a subject as in \"CN=dc-psap,O=Example\"")?;
        attributes.sort();
        Ok(Self(attributes))
    }
}

/// Splits at commas, other than those that are escaped or in quotes.
fn split(name: &str) -> Vec<String> {
    let (mut parts, mut part, mut quoted) = (Vec::new(), String::new(), false);
    let mut characters = name.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => part.extend(characters.next()),
            '"' => quoted = !quoted,
            ',' if !quoted => parts.push(std::mem::take(&mut part)),
            _ => part.push(character),
        }
    }
    parts.push(part);
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_name_agree_and_a_comma_cannot_forge_an_attribute() {
        let subject = |text: &str| Subject::try_from(text.to_owned());
        assert_eq!(subject(r"CN=psap,O=A\, Inc"), subject(r#"subject=O = "A, Inc", cn = psap"#));
        assert_ne!(subject(r"CN=psap\,O=A"), subject("CN=psap,O=A"));
        assert!(subject("psap").is_err());
    }
}
