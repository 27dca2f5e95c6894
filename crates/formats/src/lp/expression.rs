//! Sums of terms in an LP file.

use super::lexer::{Kind, Spelling};
use super::{INF, Reader};
use crate::error::{InputError, quote};
use crate::reading::{Result, coefficient, number, unsupported};

impl Reader<'_> {
    /// Reads linear terms into `terms` and products into the objective; returns the constant.
    pub(super) fn read_expression(&mut self, is_objective: bool) -> Result<f64> {
        self.terms.clear();
        let mut constant = 0.0;
        let mut sign = self.read_sign()?;
        let can_begin = matches!(
            self.lexer.token.kind,
            Kind::Name | Kind::Number | Kind::Open
        );
        // A row that breaks off after its label must not take the next heading for a column.
        let at_heading =
            !is_objective && self.lexer.token.first_on_line && self.keyword().is_some();
        if sign.is_none() && can_begin && !at_heading {
            sign = Some(1.0);
        }
        while let Some(factor) = sign {
            let value = self.read_coefficient()?;
            let factor = factor * value.unwrap_or(1.0);
            let token = self.lexer.token;
            let at_keyword = value.is_some() && token.first_on_line && self.keyword().is_some();
            match token.kind {
                Kind::Open if is_objective => self.read_products(factor)?,
                Kind::Open => return Err(unsupported("quadratic constraints")),
                Kind::Name if !at_keyword => {
                    let column = self.read_column()?;
                    self.terms.push((column, factor));
                }
                _ if value.is_some() => constant += factor,
                _ => return Err(self.expected("a number or a column")),
            }
            if matches!(self.lexer.token.kind, Kind::Times | Kind::Power) {
                return Err(self.expected("`+` or `-`").with_remedy(
                    "write a linear term as `2 x`, and quadratic ones as `[ x^2 + 2 x * y ] / 2`",
                ));
            }
            sign = self.read_sign()?;
        }
        Ok(constant)
    }

    /// `[ products ]`, with or without `/ 2`.
    fn read_products(&mut self, factor: f64) -> Result {
        self.lexer.advance()?;
        let mut products = Vec::new();
        while self.take(Kind::Close)?.is_none() {
            let sign = match self.read_sign()? {
                None if !products.is_empty() => return Err(self.expected("`+`, `-` or `]`")),
                sign => sign.unwrap_or(1.0),
            };
            let value = sign * self.read_coefficient()?.unwrap_or(1.0);
            let first = self.read_column()?;
            let second = if self.take(Kind::Times)?.is_some() {
                self.read_column()?
            } else if self.take(Kind::Power)?.is_some() {
                self.read_two("the power 2").map(|()| first)?
            } else {
                return Err(self.expected("`^2` or `*` and a column"));
            };
            products.push((first, second, value));
        }
        let factor = match self.take(Kind::Divide)? {
            Some(_) => self.read_two("`2`").map(|()| factor / 2.0)?,
            None => factor,
        };
        for (first, second, value) in products {
            self.model.add_product(first, second, factor * value);
        }
        Ok(())
    }

    fn read_two(&mut self, what: &str) -> Result {
        let token = self.lexer.token;
        if token.kind != Kind::Number || number(token.text) != Ok(2.0) {
            return Err(self.expected(what));
        }
        self.lexer.advance().map(drop)
    }

    /// The product of a run of signs.
    fn read_sign(&mut self) -> Result<Option<f64>> {
        let mut sign = None;
        loop {
            match self.lexer.token.kind {
                Kind::Plus => sign = sign.or(Some(1.0)),
                Kind::Minus => sign = Some(-sign.unwrap_or(1.0)),
                _ => return Ok(sign),
            }
            self.lexer.advance()?;
        }
    }

    fn read_coefficient(&mut self) -> Result<Option<f64>> {
        if self.lexer.token.kind != Kind::Number {
            return Ok(None);
        }
        let value = coefficient(self.lexer.token.text)?;
        self.lexer.advance().map(|_| Some(value))
    }

    /// A signed number or infinity. Signs are used up even if neither follows.
    pub(super) fn read_value(&mut self) -> Result<Option<f64>> {
        let sign = self.read_sign()?.unwrap_or(1.0);
        let token = self.lexer.token;
        let value = match token.kind {
            Kind::Number => number(token.text)?,
            Kind::Name if is_infinity(token.text) => INF,
            _ => return Ok(None),
        };
        self.lexer.advance().map(|_| Some(sign * value))
    }

    /// The column under the cursor, which is added if it is new.
    pub(super) fn read_column(&mut self) -> Result<usize> {
        let name = self.lexer.token.text;
        if self.lexer.token.kind != Kind::Name {
            return Err(self.expected("a column"));
        }
        let known = self.column_ids.len();
        let column = *self.column_ids.entry(name).or_insert(known as u32) as usize;
        if column == known {
            let is_number = is_infinity(name) || name.eq_ignore_ascii_case("nan");
            if is_number && self.lexer.spelling != Spelling::Spaced {
                let cause = format!("{} is neither a coefficient nor a name", quote(name));
                return Err(InputError::new(cause));
            }
            self.model.add_column(0.0, 0.0, INF);
            self.model.parts.column_names.push(name);
        }
        self.lexer.advance().map(|_| column)
    }
}

pub(super) fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}
