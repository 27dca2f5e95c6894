//! Users' names as text in a chart.

pub(super) const LONGEST_NAME: usize = 24;

/// Plotters escapes markup, but XML has no way to write most control characters.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Cuts the middle out of a long name, since names tend to differ at their ends.
pub(super) fn shorten(name: &str) -> String {
    let mut letters: Vec<char> = printable(name).chars().collect();
    if letters.len() > LONGEST_NAME {
        let tail = letters.len() - (LONGEST_NAME / 2 - 1);
        letters.splice(LONGEST_NAME / 2..tail, ['…']);
    }
    letters.into_iter().collect()
}
