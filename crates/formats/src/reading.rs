//! What the readers share: numbers, warnings, and messages that several formats need.

use crate::error::{InputError, quote};
use crate::limits::{INFINITE, MAX_WARNINGS};
use crate::source::Source;

pub(crate) type Result<T = ()> = std::result::Result<T, InputError>;

/// A number, which may be infinite, with its exponent after `E` or Fortran's `D`.
pub(crate) fn number(word: &str) -> Result<f64> {
    let value: Option<f64> = fast_float2::parse(word)
        .or_else(|_| fast_float2::parse(word.replacen(['d', 'D'], "e", 1)))
        .ok();
    value.filter(|value| !value.is_nan()).ok_or_else(|| {
        let error = InputError::new(format!("{} is not a number", quote(word)));
        match word.contains(',') {
            true => error.with_remedy("write numbers like 1234.5, without commas"),
            false => error,
        }
    })
}

/// A number that multiplies a variable, or a constant.
pub(crate) fn coefficient(word: &str) -> Result<f64> {
    let value = number(word)?;
    if value.abs() < INFINITE {
        return Ok(value);
    }
    let cause = format!("the coefficient {} counts as infinite", quote(word));
    Err(InputError::new(cause).with_remedy(format!("keep coefficients below {INFINITE:e}")))
}

/// Refuses limits that leave no number at all on one side.
pub(crate) fn check_limits(lower: f64, upper: f64) -> Result {
    if lower < INFINITE && upper > -INFINITE {
        return Ok(());
    }
    Err(InputError::new(format!(
        "a lower limit of {INFINITE:e} or more, or an upper limit of -{INFINITE:e} or less, \
         is infinite on the wrong side"
    )))
}

/// The refusal of a feature, named in the plural.
pub(crate) fn unsupported(feature: &str) -> InputError {
    InputError::new(format!("{feature} are not supported")).with_remedy(
        "levelcut solves linear rows with a linear or convex quadratic objective, \
         over continuous and integer columns",
    )
}

pub(crate) fn unknown(kind: &str, name: &str) -> InputError {
    InputError::new(format!("unknown {kind} {}", quote(name)))
}

pub(crate) fn cut_off(last_keyword: &str) -> InputError {
    InputError::new(format!("the file ends without `{last_keyword}`"))
        .with_remedy("it may be cut off: copy or write it again")
}

/// The value that a table gives a word, in any letter case.
pub(crate) fn look_up<T: Copy>(table: &[(&str, T)], word: &str) -> Option<T> {
    let found = table.iter().find(|(key, _)| key.eq_ignore_ascii_case(word));
    found.map(|&(_, value)| value)
}

/// The first few warnings about one file.
pub(crate) struct Warnings<'a> {
    source: &'a Source,
    kept: Vec<String>,
    dropped: usize,
}

impl<'a> Warnings<'a> {
    pub(crate) fn new(source: &'a Source) -> Self {
        Self {
            source,
            kept: Vec::from_iter(source.warning()),
            dropped: 0,
        }
    }

    pub(crate) fn add(&mut self, line: usize, cause: impl Into<String>) {
        if self.kept.len() < MAX_WARNINGS {
            let warning = self.source.error(cause).at_line(line);
            self.kept.push(warning.to_string());
        } else {
            self.dropped += 1;
        }
    }

    pub(crate) fn finish(mut self) -> Vec<String> {
        if self.dropped > 0 {
            let rest = format!("{} more warnings are not shown", self.dropped);
            self.kept.push(self.source.error(rest).to_string());
        }
        self.kept
    }
}
