//! A message's content as CB data: up to 15 pages of 82 octets (TS 23.041 §9.4.2.2.5, TS 23.038 §5).

use serde::{Deserialize, Serialize};

use super::{DecodeError, gsm7};

const PAGE_OCTETS: usize = 82;
const PAGE_SEPTETS: usize = 93;
const MAX_PAGES: usize = 15;

const GSM7: u8 = 0x0f;
const GSM7_WITH_LANGUAGE: u8 = 0x10;
const UCS2_WITH_LANGUAGE: u8 = 0x11;
const BINARY: u8 = 0x44;
const UCS2: u8 = 0x48;

/// The languages that have a GSM-7 coding scheme of their own, from 0x00 and from 0x20.
const FIRST_LANGUAGES: [&str; 15] =
    ["de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl"];
const MORE_LANGUAGES: [&str; 5] = ["cs", "he", "ar", "ru", "is"];

/// Whether to spend room on every page naming a language that the coding scheme cannot name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LanguagePrefix {
    /// For a message that every handset shows.
    Never,
    /// For a message that only handsets set to its language show.
    IfNeeded,
}

/// The coded content of one message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Pages {
    dcs: u8,
    cb_data: Vec<u8>,
}

impl Pages {
    /// Codes `text` in GSM-7 if that has all its characters, else in UCS-2. `language` is a tag such as `en-US`.
    ///
    /// A character that UCS-2 lacks becomes `?`, and what does not fit 15 pages is left off: [`Self::text`] gives
    /// what a handset will show.
    pub fn from_text(text: &str, language: &str, prefix: LanguagePrefix) -> Self {
        let language = language.split(['-', '_']).next().unwrap_or_default().to_ascii_lowercase();
        let can_name = language.len() == 2 && language.bytes().all(|letter| letter.is_ascii_lowercase());
        // Letters have their ASCII codes in GSM-7.
        let letters = (prefix == LanguagePrefix::IfNeeded && can_name).then_some(language.as_bytes());
        let Some(characters) = text.chars().map(gsm7::septets).collect::<Option<Vec<_>>>() else {
            return Self::ucs2(text, letters);
        };
        let own_scheme = (0..).zip(FIRST_LANGUAGES).chain((0x20..).zip(MORE_LANGUAGES)).find(|(_, l)| *l == language);
        match (own_scheme, letters) {
            (Some((dcs, _)), _) => Self::gsm7(dcs, &[], characters),
            (None, Some(l)) => Self::gsm7(GSM7_WITH_LANGUAGE, &[l[0], l[1], gsm7::CARRIAGE_RETURN], characters),
            (None, None) => Self::gsm7(GSM7, &[], characters),
        }
    }

    fn gsm7(dcs: u8, prefix: &[u8], characters: Vec<Vec<u8>>) -> Self {
        let pages = paginate(prefix, characters, PAGE_SEPTETS).into_iter().map(|mut septets| {
            let used = (7 * septets.len()).div_ceil(8);
            septets.resize(PAGE_SEPTETS, gsm7::CARRIAGE_RETURN);
            (gsm7::pack(&septets), used)
        });
        Self::assemble(dcs, pages)
    }

    fn ucs2(text: &str, language: Option<&[u8]>) -> Self {
        let characters = text.chars().map(|c| u16::try_from(u32::from(c)).unwrap_or(b'?'.into()).to_be_bytes().into());
        let prefix = language.map(gsm7::pack).unwrap_or_default();
        let pages = paginate(&prefix, characters, PAGE_OCTETS).into_iter().map(|mut octets| {
            let used = octets.len();
            octets.extend([0, gsm7::CARRIAGE_RETURN].repeat((PAGE_OCTETS - used) / 2));
            (octets, used)
        });
        Self::assemble(if language.is_some() { UCS2_WITH_LANGUAGE } else { UCS2 }, pages)
    }

    /// One page of 8-bit data. The caller keeps `octets` within a page.
    pub(super) fn binary(mut octets: Vec<u8>) -> Self {
        let used = octets.len();
        octets.resize(PAGE_OCTETS, 0);
        Self::assemble(BINARY, [(octets, used)].into_iter())
    }

    fn assemble(dcs: u8, pages: impl ExactSizeIterator<Item = (Vec<u8>, usize)>) -> Self {
        let mut cb_data = vec![pages.len() as u8];
        for (octets, used) in pages {
            cb_data.extend(octets);
            cb_data.push(used as u8);
        }
        Self { dcs, cb_data }
    }

    /// Takes CB data as received, checking its page count and lengths.
    pub fn decode(dcs: u8, cb_data: &[u8]) -> Result<Self, DecodeError> {
        let invalid = |problem| Err(DecodeError::new("CB data", problem));
        let Some((&count, pages)) = cb_data.split_first() else { return invalid("is empty".to_owned()) };
        if !(1..=MAX_PAGES).contains(&count.into()) || pages.len() != usize::from(count) * (PAGE_OCTETS + 1) {
            return invalid(format!("announces {count} pages and has {} octets", cb_data.len()));
        }
        match pages.chunks(PAGE_OCTETS + 1).position(|page| usize::from(page[PAGE_OCTETS]) > PAGE_OCTETS) {
            Some(index) => invalid(format!("claims more than {PAGE_OCTETS} octets on page {}", index + 1)),
            None => Ok(Self { dcs, cb_data: cb_data.to_vec() }),
        }
    }

    /// The data coding scheme.
    pub fn dcs(&self) -> u8 {
        self.dcs
    }

    /// The octets that SBc-AP carries as the warning message content.
    pub fn cb_data(&self) -> &[u8] {
        &self.cb_data
    }

    /// The used octets of each page.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let pages = self.cb_data.get(1..).unwrap_or_default().chunks_exact(PAGE_OCTETS + 1);
        pages.map(|page| &page[..usize::from(page[PAGE_OCTETS]).min(PAGE_OCTETS)])
    }

    /// The text as a handset shows it, or `None` if the coding scheme is not one of text.
    pub fn text(&self) -> Option<String> {
        let ucs2 = |octets: &[u8]| {
            let units: Vec<_> = octets.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect();
            String::from_utf16_lossy(&units)
        };
        let read = |page: &[u8]| {
            let text = match self.dcs {
                0x00..=GSM7 | 0x20..=0x24 => gsm7::unpack(page),
                GSM7_WITH_LANGUAGE => gsm7::unpack(page).chars().skip(3).collect(),
                UCS2_WITH_LANGUAGE => ucs2(page.get(2..).unwrap_or_default()),
                UCS2 => ucs2(page),
                _ => return None,
            };
            Some(text.trim_end_matches('\r').to_owned())
        };
        self.iter().map(read).collect()
    }
}

/// Fills pages that each start with `prefix`, never splitting a character between two.
fn paginate(prefix: &[u8], characters: impl IntoIterator<Item = Vec<u8>>, capacity: usize) -> Vec<Vec<u8>> {
    let mut full = Vec::new();
    let mut page = prefix.to_vec();
    for character in characters {
        if page.len() + character.len() > capacity {
            if full.len() + 1 == MAX_PAGES {
                break;
            }
            full.push(std::mem::replace(&mut page, prefix.to_vec()));
        }
        page.extend(character);
    }
    full.push(page);
    full
}

#[cfg(test)]
mod tests {
    use super::LanguagePrefix::{IfNeeded, Never};
    use super::*;

    fn lengths(pages: &Pages) -> Vec<usize> {
        pages.iter().map(<[u8]>::len).collect()
    }

    #[test]
    fn the_scheme_follows_alphabet_and_language() {
        for (text, language, prefix, dcs) in [
            ("Flood", "en-US", Never, 0x01),
            ("¡Evacue!", "ES-us", IfNeeded, 0x04),
            ("Voda", "cs", IfNeeded, 0x20),
            ("Baha", "tl", Never, 0x0f),
            ("Baha", "tl", IfNeeded, 0x10),
            ("Baha", "fil", IfNeeded, 0x0f),
            ("Inundación", "es-US", Never, 0x48),
            ("Inundación", "es-US", IfNeeded, 0x11),
        ] {
            let long = text.repeat(30);
            let pages = Pages::from_text(&long, language, prefix);
            assert_eq!((pages.dcs(), pages.text()), (dcs, Some(long)), "{text} in {language}");
        }
    }

    #[test]
    fn every_page_names_the_language() {
        let pages = Pages::from_text(&"ó".repeat(41), "es", IfNeeded);
        assert_eq!(lengths(&pages), [82, 4]);
        assert!(pages.iter().all(|page| page.starts_with(&[0xe5, 0x39, 0x00, 0xf3])));
    }

    #[test]
    fn an_escape_pair_stays_on_one_page() {
        let text = format!("{}€", "a".repeat(92));
        let pages = Pages::from_text(&text, "en", Never);
        assert_eq!((lengths(&pages), pages.text()), (vec![81, 2], Some(text)));
    }

    #[test]
    fn every_length_reads_back_and_the_excess_is_left_off() {
        for length in (0..200).chain([1395, 1396]) {
            let pages = Pages::from_text(&"@".repeat(length), "en", Never);
            assert_eq!(pages.text().unwrap().len(), length.min(1395));
        }
        assert_eq!(Pages::from_text(&"水".repeat(700), "zh", Never).text().unwrap().chars().count(), 615);
        assert_eq!(Pages::from_text("Fire 🔥", "en", Never).text().unwrap(), "Fire ?");
    }

    #[test]
    fn damaged_cb_data_is_refused() {
        let mut data = Pages::from_text("Test", "en", Never).cb_data().to_vec();
        assert_eq!(
            Pages::decode(1, &data[..50]).unwrap_err().to_string(),
            "CB data announces 1 pages and has 50 octets"
        );
        data[83] = 83;
        assert!(Pages::decode(1, &data).unwrap_err().to_string().contains("page 1"));
    }
}
