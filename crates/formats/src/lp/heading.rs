//! The choice between reading a word such as `gen` as a section's heading and as a column.

use super::Reader;
use super::keyword::{Section, spelled};
use super::lexer::{Kind, Lexer};
use super::writer::Writer;
use crate::error::quote;
use crate::reading::Result;

impl Reader<'_> {
    /// The keyword under the cursor, and its number of tokens. A word that is also a column's name
    /// is a keyword only when it stands alone and unindented on its line.
    pub(super) fn keyword(&self) -> Option<(Section, usize)> {
        let (section, tokens) = spelled(&self.lexer)?;
        let next = self.lexer.next_on_line();
        let alone = self.lexer.is_unindented() && next.is_none();
        let is_column = self.column_ids.contains_key(self.lexer.token.text)
            || next.is_some_and(|next| match next.kind {
                Kind::Relation(_) => true,
                // Only a row or a bound can begin with a sign.
                Kind::Plus | Kind::Minus => !matches!(section, Section::Rows | Section::Bounds),
                _ => false,
            });
        (tokens > 1 || alone || !is_column).then_some((section, tokens))
    }

    /// Moves past the heading under the cursor, if there is one, and enters its section.
    pub(super) fn read_heading(&mut self) -> Result<Option<Section>> {
        let Some((section, tokens)) = self.keyword() else {
            return Ok(None);
        };
        if tokens == 1 && self.is_list_entry(section) {
            return Ok(None);
        }
        self.heading = self.lexer.token.text;
        (self.section, self.is_list_indented) = (Some(section), false);
        if section != Section::End {
            (0..tokens).try_for_each(|_| self.lexer.advance().map(drop))?;
        }
        // Gurobi follows `Lazy Constraints` with a level, which only says when it adds the rows.
        let token = self.lexer.token;
        if self.heading.eq_ignore_ascii_case("lazy")
            && matches!(token.text, "1" | "2" | "3")
            && token.kind == Kind::Number
            && !token.first_on_line
            && self.lexer.next_on_line().is_none()
        {
            self.lexer.advance()?;
        }
        Ok(Some(section))
    }

    /// Whether the objective is empty. A keyword with the rows' heading still ahead is a column.
    pub(super) fn is_objective_empty(&self) -> bool {
        match self.keyword() {
            Some((_, 1)) => {}
            keyword => return keyword.is_some(),
        }
        let mut ahead = self.lexer.clone();
        while ahead.advance().is_ok() {
            match (ahead.token.kind, spelled(&ahead)) {
                (Kind::Relation(_) | Kind::Label | Kind::End, _) => break,
                (_, Some((Section::Rows, tokens))) if ahead.token.first_on_line => {
                    let is_lazy = ahead.token.text.eq_ignore_ascii_case("lazy");
                    let is_term = tokens == 1 && ahead.next_on_line().is_some();
                    return is_lazy || is_term;
                }
                _ => {}
            }
        }
        true
    }

    /// Whether a keyword of `section`, alone on its line, is rather a column in the list under
    /// `General` or `Binary`. It warns where the file does not settle that.
    fn is_list_entry(&mut self, section: Section) -> bool {
        let token = self.lexer.token;
        let mut ahead = self.lexer.clone();
        if !matches!(self.section, Some(Section::General | Section::Binary))
            || !self.column_ids.contains_key(token.text)
            || ahead.advance().is_err()
            || ahead.token.kind == Kind::End
        {
            return false;
        }
        if self.writer == Writer::Pulp && token.text != "Binaries" && ahead.is_unindented() {
            return true;
        }
        if self.is_list_indented || !ahead.is_unindented() {
            return false;
        }
        match section {
            Section::End => return true,
            Section::Rows | Section::Bounds => return !is_at_comparison(ahead),
            _ if self.section == Some(section) => return true,
            _ => {}
        }
        // A file spells its headings alike, so a word in another letter case is likely a column.
        let capitals = |word: &str| [0, 1].map(|at| word.as_bytes()[at].is_ascii_uppercase());
        let is_entry = capitals(token.text) != capitals(self.heading);
        let reading = if is_entry { "column" } else { "heading" };
        let cause = format!(
            "{} is both a column and a section's heading, and is read as the {reading} here; \
             indent the columns of the list, or rename this one",
            quote(token.text)
        );
        self.warnings.add(token.line, cause);
        is_entry
    }
}

/// Whether the line under the cursor is a row or a bound, and not a list of names.
fn is_at_comparison(lexer: Lexer<'_>) -> bool {
    let is_free = |word: &str| word.eq_ignore_ascii_case("free");
    lexer.token.kind != Kind::Name
        || (lexer.next_on_line()).is_some_and(|next| next.kind != Kind::Name || is_free(next.text))
}
