//! Choosing the words that are broadcast.

use gmlc_proto::alert::cap::Info;
use gmlc_proto::alert::{LanguagePrefix, Pages};

use super::Warnings;
use crate::Refusal;

const SHORT_LIMIT: usize = 90;
const LONG_LIMIT: usize = 360;

/// The coded text, and the short text if a long one takes its place. LTE carries the long one, and sending both
/// would sound the alarm twice.
pub(super) fn pages(
    info: &Info,
    prefix: LanguagePrefix,
    warnings: &mut Warnings,
) -> Result<(Pages, Option<String>), Refusal> {
    let parameter = |name| info.parameters.named(name).next().map(tidy_lines);
    let (long, short) = (parameter("CMAMlongtext"), parameter("CMAMtext"));
    let language = &info.language;
    let mut check_length = |what: &str, text: &str, limit| {
        let length = text.chars().count();
        if length > limit {
            warnings.add(format_args!("the {language} {what} has {length} characters; the US profile allows {limit}"));
        }
    };
    let fallback = [&info.headline, &info.event].into_iter().find(|text| !text.is_empty()).map(|text| one_line(text));
    let text = long.clone().or(short.clone()).or(fallback);
    let text = text.ok_or_else(|| Refusal::invalid(info.line, "<info> has no CMAMtext, headline or event to send"))?;
    check_length("CMAMtext", short.as_deref().unwrap_or_default(), SHORT_LIMIT);
    check_length("text", &text, LONG_LIMIT);

    let pages = Pages::from_text(&text, language, prefix);
    let shown = pages.text().unwrap_or_default();
    if shown.chars().count() < text.chars().count() {
        warnings.add(format_args!(
            "the {language} text is cut after {} characters, to fit 15 pages",
            shown.chars().count()
        ));
    }
    if let Some((lost, _)) = text.chars().zip(shown.chars()).find(|(wanted, shown)| wanted != shown) {
        warnings.add(format_args!("the {language} text has characters such as {lost:?} that are sent as '?'"));
    }
    Ok((pages, long.and(short)))
}

/// Keeps the issuer's line breaks, but not the document's indentation.
fn tidy_lines(text: &str) -> String {
    text.lines().map(str::trim).collect::<Vec<_>>().join("\n")
}

fn one_line(text: &str) -> String {
    text.split(['\n', '\r', '\t']).map(str::trim).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}
