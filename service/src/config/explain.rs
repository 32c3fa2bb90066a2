//! Parser messages, reworded for the person who wrote the file.

pub(super) fn syntax(error: &toml::de::Error, text: &str) -> String {
    let start = error.span().map_or(0, |span| span.start);
    let line = text.lines().nth(crate::text::line_at(text, start) as usize - 1).unwrap_or_default();
    let hint = if line.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}']) {
        "; use straight quotes, not curly ones"
    } else if line.contains('\u{A0}') {
        "; this line holds a no-break space"
    } else if line.contains('\\') {
        "; put a path with backslashes in 'single quotes'"
    } else {
        ""
    };
    format!("{}{hint}", error.message())
}

/// `path` is the setting at fault, or `.` for the file as a whole.
pub(super) fn setting(path: &str, message: &str, siblings: &[&str]) -> String {
    let place = if path == "." { String::new() } else { format!("{path}: ") };
    // serde quotes the offending name, then each valid one.
    let mut quoted = message.split('`').skip(1).step_by(2);
    let name = quoted.next().unwrap_or_default();
    let mut valid: Vec<&str> = quoted.collect();

    if message.starts_with("unknown field") {
        if path == name {
            valid.extend(siblings);
        }
        return match nearest(name, valid.iter().copied()) {
            Some(nearest) => format!("unknown setting `{path}`; did you mean `{nearest}`?"),
            None => format!("unknown setting `{path}`; the settings here are `{}`", valid.join("`, `")),
        };
    }
    let cause = if message.starts_with("unknown variant") {
        format!("`{name}` is not one of `{}`", valid.join("`, `"))
    } else if message.starts_with("missing field") {
        format!("the setting `{name}` is missing")
    } else if message == "invalid type: map, expected a sequence" {
        format!("there can be several, so write it as [[{path}]]")
    } else if message.ends_with("expected a sequence") {
        message.replace("a sequence", "a list in [brackets]")
    } else if message.starts_with("invalid type: integer") && message.ends_with("a string") {
        format!("{message}; put it in quotes")
    } else {
        message.to_owned()
    };
    place + &cause
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let scored =
        candidates.into_iter().map(|candidate| (strsim::jaro_winkler(&name, &candidate.to_lowercase()), candidate));
    scored.filter(|(score, _)| *score > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
}
