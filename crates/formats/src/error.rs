//! What is wrong with an input, where, and what to do about it.

use std::fmt;

/// A fault in an input. It prints as `file, line 7: cause; remedy`, less the parts that it lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError(Box<Parts>);

// Boxed, so that the readers' `Result`s stay a word or two wide.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Parts {
    file: Option<String>,
    line: Option<usize>,
    cause: String,
    remedy: Option<String>,
}

impl InputError {
    /// A fault with no place yet. The cause starts in lower case and has no full stop.
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            file: None,
            line: None,
            cause: cause.into(),
            remedy: None,
        }))
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl Into<String>) -> Self {
        self.0.file.get_or_insert_with(|| file.into());
        self
    }

    /// Names the line, counted from 1, unless one is named already.
    #[must_use]
    pub fn at_line(mut self, line: usize) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Says what the user can do about it.
    #[must_use]
    pub fn with_remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> Option<&str> {
        self.0.remedy.as_deref()
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => write!(formatter, "{file}, line {line}: ")?,
            (Some(file), None) => write!(formatter, "{file}: ")?,
            (None, Some(line)) => write!(formatter, "line {line}: ")?,
            (None, None) => {}
        }
        formatter.write_str(self.cause())?;
        self.remedy()
            .map_or(Ok(()), |remedy| write!(formatter, "; {remedy}"))
    }
}

impl std::error::Error for InputError {}

/// A piece of the user's text for a message: in backticks, cut short, with control characters
/// escaped so that it cannot steer a terminal.
pub fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut quoted = String::from('`');
    for (count, letter) in text.chars().enumerate() {
        if count == LONGEST {
            quoted.push('…');
            break;
        } else if letter.is_control() {
            quoted.extend(letter.escape_default());
        } else {
            quoted.push(letter);
        }
    }
    quoted + "`"
}
