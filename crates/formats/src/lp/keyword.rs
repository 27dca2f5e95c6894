//! The sections of an LP file, and the words that begin them.

use super::lexer::{Kind, Lexer};
use crate::model::Sense;
use crate::reading::look_up;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Rows,
    Bounds,
    General,
    Binary,
    /// A feature that is refused unless the section is empty.
    Unsupported(&'static str),
    End,
}

const SEMI: Section = Section::Unsupported("semi-continuous and semi-integer columns");
const MULTIPLE: Section = Section::Unsupported("multiple objectives");

/// Keywords by their tokens. Of two that begin alike, the longer comes first.
const KEYWORDS: [(&[&str], Section); 30] = {
    use Section::*;
    [
        (&["subject", "to"], Rows),
        (&["such", "that"], Rows),
        (&["st"], Rows),
        (&["st."], Rows),
        (&["s.t."], Rows),
        (&["lazy", "constraints"], Rows),
        (&["bounds"], Bounds),
        (&["bound"], Bounds),
        (
            &["general", "constraints"],
            Unsupported("general constraints"),
        ),
        (&["generals"], General),
        (&["general"], General),
        (&["gen"], General),
        (&["integers"], General),
        (&["integer"], General),
        (&["binaries"], Binary),
        (&["binary"], Binary),
        (&["bin"], Binary),
        (&["semi", "-", "continuous"], SEMI),
        (&["semi", "-", "integer"], SEMI),
        (&["semi-continuous"], SEMI),
        (&["semi-integer"], SEMI),
        (&["semis"], SEMI),
        (&["semi"], SEMI),
        (&["sos"], Unsupported("SOS constraints")),
        (&["user", "cuts"], Unsupported("user cuts")),
        (&["pwlobj"], Unsupported("piecewise-linear objectives")),
        (&["pwl"], Unsupported("piecewise-linear constraints")),
        (&["multi", "-", "objectives"], MULTIPLE),
        (&["multi-objectives"], MULTIPLE),
        (&["end"], End),
    ]
};

/// The sense that a word such as `MAX` or `Minimise` asks for.
pub(crate) fn sense(word: &str) -> Option<Sense> {
    let (start, ending) = word.split_at_checked(3)?;
    let endings = ["", "imize", "imise", "imum"];
    let senses = [("min", Sense::Minimise), ("max", Sense::Maximise)];
    look_up(&senses, start).filter(|_| endings.iter().any(|e| e.eq_ignore_ascii_case(ending)))
}

/// The keyword under the cursor, and its number of tokens.
pub(super) fn spelled(lexer: &Lexer<'_>) -> Option<(Section, usize)> {
    let first = lexer.token;
    let matches = |words: &[&str]| {
        let mut ahead = lexer.clone();
        words[1..].iter().all(|word| {
            ahead.advance().is_ok()
                && !ahead.token.first_on_line
                && ahead.token.text.eq_ignore_ascii_case(word)
        })
    };
    let is_candidate =
        |word: &str| first.kind == Kind::Name && word.eq_ignore_ascii_case(first.text);
    let found = (KEYWORDS.iter()).find(|(words, _)| is_candidate(words[0]) && matches(words));
    found.map(|&(words, section)| (section, words.len()))
}
