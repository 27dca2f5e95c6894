//! Numbers as spreadsheets show them: with decimal commas, groups of digits, percent signs.

const MISSING: [&str; 10] = [
    "", "na", "n/a", "#n/a", "#n/a n/a", "nan", "null", "none", "-", ".",
];
const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
/// What may stand between groups of three digits, beside the mark that is not the decimal one.
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// A file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
    /// No number shows it, but nothing in the file suggests a comma.
    LikelyPoint,
    Unknown,
}

impl Mark {
    /// The mark that this cell proves.
    pub(super) fn shown_by(cell: &str) -> Self {
        match (read(cell, '.', ','), read(cell, ',', '.')) {
            (Some(_), None) => Self::Point,
            (None, Some(_)) => Self::Comma,
            _ => Self::Unknown,
        }
    }
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

pub(super) fn is_number(cell: &str) -> bool {
    read(cell, '.', ',')
        .or_else(|| read(cell, ',', '.'))
        .is_some()
}

/// `None` for a missing value. A fault reads on from "`cell` in column `name`".
pub(super) fn parse(cell: &str, mark: Mark) -> Result<Option<f64>, &'static str> {
    if mark == Mark::Point
        && let Ok(number) = fast_float2::parse::<f64, _>(cell)
        && !number.is_nan()
    {
        return Ok(Some(number));
    }
    if is_missing(cell) {
        return Ok(None);
    }
    let (by_point, by_comma) = (|| read(cell, '.', ','), || read(cell, ',', '.'));
    let number = match mark {
        Mark::Point => by_point(),
        Mark::Comma => by_comma(),
        Mark::LikelyPoint if !cell.contains(',') => by_point(),
        _ if by_point() == by_comma() => by_point(),
        _ => {
            return Err(
                "may have a decimal mark or a thousands separator, and no other number tells which; write it with more or fewer than three decimals",
            );
        }
    };
    match (number, mark) {
        (Some(_), _) => Ok(number),
        (None, Mark::Point) if by_comma().is_some() => {
            Err("has a decimal comma, but earlier numbers have a point")
        }
        (None, Mark::Comma) if by_point().is_some() => {
            Err("has a decimal point, but earlier numbers have a comma")
        }
        _ => Err("is not a number"),
    }
}

fn read(cell: &str, decimal: char, grouping: char) -> Option<f64> {
    fn bare(text: &str) -> &str {
        text.trim_matches(|letter: char| letter.is_whitespace() || CURRENCIES.contains(&letter))
    }
    let text = bare(cell);
    let bracketed = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let negated = bracketed
        .or_else(|| text.strip_prefix(['-', '−', '–']))
        .or_else(|| text.strip_suffix('-'));
    let text = bare(negated.or_else(|| text.strip_prefix('+')).unwrap_or(text));
    let percent = text.strip_suffix('%').map(str::trim_end);
    let text = percent.unwrap_or(text);
    let sign = if negated.is_some() { -1.0 } else { 1.0 };
    if text == "∞" || text.eq_ignore_ascii_case("inf") || text.eq_ignore_ascii_case("infinity") {
        return Some(sign * f64::INFINITY);
    }
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = whole.split(|letter| letter == grouping || GAPS.contains(&letter));
    let mut plain = groups.next()?.to_owned();
    let may_be_grouped =
        (1..=3).contains(&plain.len()) && !plain.starts_with('0') && digits.len() == text.len();
    for group in groups {
        plain.push_str(Some(group).filter(|group| may_be_grouped && group.len() == 3)?);
    }
    if !are_digits(&plain) || !are_digits(fraction) || plain.len() + fraction.len() == 0 {
        return None;
    }
    // Moving the exponent gives the very number that the plain spelling does; a division may not.
    let exponent = exponent
        .parse::<i32>()
        .ok()?
        .saturating_sub(if percent.is_some() { 2 } else { 0 });
    plain.extend([".", fraction]);
    if exponent != 0 {
        plain = format!("{plain}e{exponent}");
    }
    fast_float2::parse::<f64, _>(plain)
        .ok()
        .map(|number| sign * number)
}
