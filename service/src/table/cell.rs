//! Undoing what spreadsheets do to numbers and digit strings.

/// The decimal marks that a file uses beyond doubt.
#[derive(Debug, Default, Clone, Copy)]
pub(super) struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    pub(super) fn observe(&mut self, cell: &str) {
        let unsigned = cell.trim_start_matches(SIGNS);
        let proves = |mark| {
            unsigned.split_once(mark).is_some_and(|(whole, fraction)| is_digits(whole) && is_digits(fraction))
                && !is_grouped(unsigned, mark)
        };
        self.point |= proves('.');
        self.comma |= proves(',');
    }

    /// The decimal mark of one number, which may not occur in it; `None` if it can be read two ways.
    fn of(self, unsigned: &str) -> Option<char> {
        let (mark, other) = match unsigned.chars().rfind(|character| matches!(character, '.' | ',')) {
            Some(',') => (',', '.'),
            _ => ('.', ','),
        };
        if !is_grouped(unsigned, mark) {
            return Some(mark);
        }
        if unsigned.matches(mark).count() > 1 {
            return Some(other);
        }
        match (mark, self.point, self.comma) {
            ('.', false, true) => None,
            ('.', _, _) | (',', true, false) => Some('.'),
            (',', false, true) => Some(','),
            _ => None,
        }
    }
}

const SIGNS: [char; 3] = ['+', '-', '\u{2212}'];
const GROUP_MARKS: [char; 7] = ['.', ',', ' ', '\u{A0}', '\u{202F}', '\'', '\u{2019}'];

/// Reads a finite number with either decimal mark, and with or without thousands separators.
pub(super) fn number(cell: &str, marks: DecimalMarks) -> Result<f64, String> {
    let plain = if marks.comma { None } else { cell.parse().ok() };
    let value = match plain {
        Some(value) => Some(value),
        None => {
            let unsigned = cell.strip_prefix(SIGNS).unwrap_or(cell);
            let mark = marks.of(unsigned).ok_or_else(|| {
                format!("{cell:?} may be a fraction or a number of thousands; write it without a thousands separator, or with one more decimal")
            })?;
            let (whole, fraction) = unsigned.split_once(mark).map_or((unsigned, None), |(w, f)| (w, Some(f)));
            let sign = if cell.starts_with(['-', '\u{2212}']) { "-" } else { "+" };
            let fraction = fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default();
            format!("{sign}{}{fraction}", ungrouped(whole)).parse().ok()
        }
    };
    value.filter(|value: &f64| value.is_finite()).ok_or_else(|| format!("{cell:?} is not a number"))
}

/// Drops the separators from `1,234,567`, and leaves anything else as it is.
pub(super) fn ungrouped(cell: &str) -> std::borrow::Cow<'_, str> {
    match cell.chars().find(|character| GROUP_MARKS.contains(character)) {
        Some(mark) if is_grouped(cell, mark) => cell.replace(mark, "").into(),
        _ => cell.into(),
    }
}

/// Drops the `'007` and `="007"` wrappers that keep a spreadsheet from reading text as a number or a formula.
pub(super) fn unwrapped(cell: &str) -> &str {
    let guards = |rest: &&str| rest.starts_with(|c: char| c.is_ascii_digit() || "=+-@".contains(c));
    let formula = || cell.strip_prefix("=\"")?.strip_suffix('"');
    cell.strip_prefix('\'').filter(guards).or_else(formula).unwrap_or(cell)
}

/// Restores a digit string that was stored as a number, or refuses one whose digits are lost.
pub(super) fn identifier(cell: &str) -> Result<&str, String> {
    let mantissa_and_exponent = cell.split_once("E+").or_else(|| cell.split_once("e+"));
    if mantissa_and_exponent
        .is_some_and(|(mantissa, exponent)| is_digits(exponent) && mantissa.split(['.', ',']).all(is_digits))
    {
        return Err(format!(
            "{cell:?} looks rounded by a spreadsheet; format the column as text and enter the digits again"
        ));
    }
    Ok(match cell.split_once(['.', ',']) {
        Some((whole, "0" | "00")) if is_digits(whole) => whole,
        _ => cell,
    })
}

/// What databases and statistics tools write for "no value".
pub(super) fn is_missing(cell: &str) -> bool {
    ["", "-", "NA", "N/A", "#N/A", "NULL", "\\N", "NaN", "None"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_grouped(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(first, rest)| {
        is_digits(first)
            && first.len() <= 3
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && is_digits(group))
    })
}
