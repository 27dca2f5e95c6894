//! The tokens of an LP file.

use crate::error::{InputError, quote};
use crate::reading::{Result, unsupported};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Name,
    /// A name with the colon after it, which the token's text leaves out.
    Label,
    Number,
    Plus,
    Minus,
    Relation(Relation),
    Open,
    Close,
    Times,
    Power,
    /// Only after `]`; elsewhere a slash is part of a name.
    Divide,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) line: usize,
    pub(super) first_on_line: bool,
}

/// What a column's name may hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spelling {
    /// No sign, and no digit at its start, as CPLEX prescribes.
    Standard,
    /// Hyphens too.
    Hyphenated,
    /// Anything, since spaces set all tokens apart.
    Spaced,
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// The token under the cursor, which ends at `at`.
    pub(super) token: Token<'a>,
    pub(super) spelling: Spelling,
    /// Whether a minus sign has followed a name without a space.
    pub(super) has_hyphen: bool,
    /// Whether other tokens have touched, as in `x+y` or `3x`, which shows that spaces mean nothing.
    pub(super) is_compact: bool,
}

const TYPOGRAPHIC_SIGNS: &str = "−–—≤≥";

const ENDS_NAME: [bool; 256] = {
    let (mut table, mut index) = ([false; 256], 0);
    let bytes = b" \t\n\x0b\x0c+-*^<>=:[]\\";
    while index < bytes.len() {
        table[bytes[index] as usize] = true;
        index += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    /// A lexer that stands before the first token.
    pub(super) fn new(text: &'a str, spelling: Spelling) -> Self {
        let token = Token {
            kind: Kind::End,
            text: "",
            line: 1,
            first_on_line: true,
        };
        Self {
            text,
            at: 0,
            token,
            spelling,
            has_hyphen: false,
            is_compact: false,
        }
    }

    /// Moves to the next token and returns the one that it leaves.
    pub(super) fn advance(&mut self) -> Result<Token<'a>> {
        let (left, left_end) = (self.token, self.at);
        self.skip_blanks();
        self.token.first_on_line = left_end == 0 || self.token.line > left.line;
        let rest = &self.text[self.at..];
        let after_bracket = left.kind == Kind::Close;
        let scanned = match self.spelling {
            Spelling::Spaced => scan_word(rest, after_bracket),
            _ => scan(rest, after_bracket),
        };
        let (mut kind, mut length) = scanned.map_err(|error| error.at_line(self.token.line))?;
        if self.at == left_end {
            match (left.kind, kind) {
                (Kind::Name, Kind::Minus) => self.has_hyphen = true,
                (Kind::Name, Kind::Plus | Kind::Relation(_)) | (Kind::Number, Kind::Name) => {
                    self.is_compact = true;
                }
                _ => {}
            }
        }
        // A label can only be a name, so it may hold hyphens in any spelling.
        let joins = self.spelling == Spelling::Hyphenated;
        if kind == Kind::Name && (joins || self.at > left_end) {
            let whole = hyphenated_length(rest.as_bytes(), length);
            if joins || rest.as_bytes().get(whole) == Some(&b':') {
                length = whole;
            }
        }
        self.token.text = &rest[..length];
        self.at += length;
        if matches!(kind, Kind::Name | Kind::Number) {
            let after = self.text[self.at..].trim_start_matches([' ', '\t']);
            if after.starts_with(':') {
                kind = Kind::Label;
                self.at = self.text.len() - after.len() + 1;
            }
        }
        if kind == Kind::End {
            self.token.line = left.line;
        }
        self.token.kind = kind;
        Ok(left)
    }

    /// The token after the current one, if it is sound and on the same line.
    pub(super) fn next_on_line(&self) -> Option<Token<'a>> {
        let mut ahead = self.clone();
        ahead.advance().ok()?;
        Some(ahead.token).filter(|token| !token.first_on_line && token.kind != Kind::End)
    }

    /// Whether the current token begins in the first column of its line.
    pub(super) fn is_unindented(&self) -> bool {
        let before = &self.text.as_bytes()[..self.at - self.token.text.len()];
        matches!(before, [] | [.., b'\n'])
    }

    fn skip_blanks(&mut self) {
        let bytes = self.text.as_bytes();
        while let Some(&byte) = bytes.get(self.at) {
            match byte {
                b'\n' => self.token.line += 1,
                b' ' | b'\t' | 0x0b | 0x0c => {}
                b'\\' => {
                    let rest = &bytes[self.at..];
                    self.at += memchr::memchr(b'\n', rest).unwrap_or(rest.len());
                    continue;
                }
                _ => return,
            }
            self.at += 1;
        }
    }
}

/// The kind and length of the token at the start of `text`.
fn scan(text: &str, after_bracket: bool) -> Result<(Kind, usize)> {
    Ok(match text.as_bytes() {
        [] => (Kind::End, 0),
        [b'-', b'>', ..] | [b'<', b'-', b'>', ..] => {
            return Err(unsupported("indicator constraints"));
        }
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Relation::AtLeast), 2),
        [b'=', b'=', ..] => (Kind::Relation(Relation::Equal), 2),
        [b'<', ..] => (Kind::Relation(Relation::AtMost), 1),
        [b'>', ..] => (Kind::Relation(Relation::AtLeast), 1),
        [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
        [b'+', ..] => (Kind::Plus, 1),
        [b'-', ..] => (Kind::Minus, 1),
        [b'[', ..] => (Kind::Open, 1),
        [b']', ..] => (Kind::Close, 1),
        [b'*', ..] => (Kind::Times, 1),
        [b'^', ..] => (Kind::Power, 1),
        [b'/', ..] if after_bracket => (Kind::Divide, 1),
        [b':', ..] => return Err(InputError::new("a colon without a name before it")),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => scan_number(text)?,
        bytes => {
            let length = name_length(bytes);
            check_letters(&text[..length], TYPOGRAPHIC_SIGNS)?;
            (Kind::Name, length)
        }
    })
}

/// [`scan`] for [`Spelling::Spaced`]: a word is a name unless it is a sign or a number.
fn scan_word(text: &str, after_bracket: bool) -> Result<(Kind, usize)> {
    let ends_word = |byte: &u8| matches!(byte, b' ' | b'\t' | b'\n' | 0x0b | 0x0c | b':' | b'\\');
    let length = text.as_bytes().iter().position(ends_word);
    let word = &text[..length.unwrap_or(text.len())];
    let is_standard = match word.as_bytes() {
        [] | b"->" | b"<->" | b"<=" | b">=" | b"=<" | b"=>" | b"==" | b"^2" | b"/2" => true,
        [_] => true,
        [b'0'..=b'9' | b'.' | b'+' | b'-', ..] => fast_float2::parse::<f64, _>(word).is_ok(),
        _ => false,
    };
    if is_standard {
        return scan(text, after_bracket);
    }
    // A dash inside a name is the user's choice, but one at its start was pasted for a minus.
    let is_signed = word.starts_with(|letter| TYPOGRAPHIC_SIGNS.contains(letter));
    check_letters(word, if is_signed { TYPOGRAPHIC_SIGNS } else { "" })?;
    Ok((Kind::Name, word.len()))
}

/// A pasted space, or one of `signs`, would otherwise quietly become part of a new column's name.
fn check_letters(name: &str, signs: &str) -> Result {
    let is_lookalike = |letter: char| letter.is_whitespace() || signs.contains(letter);
    if !name.is_ascii() && name.contains(is_lookalike) {
        let cause = format!("{} holds a typographic sign or space", quote(name));
        return Err(InputError::new(cause).with_remedy("type it in plain ASCII"));
    }
    Ok(())
}

/// The length of a name of `length` bytes together with all that hyphens join to it.
fn hyphenated_length(bytes: &[u8], mut length: usize) -> usize {
    while let [b'-', rest @ ..] = &bytes[length..] {
        let hyphens = rest.iter().take_while(|&&byte| byte == b'-').count();
        match name_length(&rest[hyphens..]) {
            0 => break,
            part => length += 1 + hyphens + part,
        }
    }
    length
}

/// A name may hold a subscript in brackets, such as `x[1,-2]`, as Gurobi writes them.
fn name_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    while let Some(&byte) = bytes.get(length) {
        if !ENDS_NAME[byte as usize] {
            length += 1;
        } else if let (b'[', Some(subscript)) = (byte, subscript_length(&bytes[length..])) {
            length += subscript;
        } else {
            break;
        }
    }
    length
}

fn subscript_length(bytes: &[u8]) -> Option<usize> {
    // The cap keeps a line of unclosed brackets from taking quadratic time.
    const LONGEST: usize = 255;
    let mut depth = 0;
    for (index, byte) in bytes.iter().enumerate().take(LONGEST) {
        match byte {
            b'[' => depth += 1,
            b']' if depth == 1 => return Some(index + 1),
            b']' if depth > 1 => depth -= 1,
            _ if depth == 0 || byte.is_ascii_whitespace() => break,
            _ => {}
        }
    }
    None
}

/// A number, which a variable may follow at once as in `3x`, or a label that starts with a digit.
fn scan_number(text: &str) -> Result<(Kind, usize)> {
    let bytes = text.as_bytes();
    let digits = |from: usize| {
        from + bytes[from..]
            .iter()
            .take_while(|b| b.is_ascii_digit())
            .count()
    };
    let mut length = digits(0);
    if bytes.get(length) == Some(&b'.') {
        length = digits(length + 1);
    }
    match bytes[length..] {
        [b'e' | b'E', b'0'..=b'9', ..] => length = digits(length + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => length = digits(length + 2),
        _ => {}
    }
    let word = length + name_length(&bytes[length..]);
    match bytes[length..] {
        _ if word == length || bytes[length] == b'[' => Ok((Kind::Number, length)),
        _ if bytes.get(word) == Some(&b':') => Ok((Kind::Name, word)),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => Ok((Kind::Number, length)),
        [b';', ..] => Err(
            InputError::new("a semicolon ends no line in CPLEX's LP format")
                .with_remedy("save an lp_solve model as MPS"),
        ),
        _ => crate::reading::number(&text[..word]).map(|_| (Kind::Number, word)),
    }
}
