//! CPLEX LP files, with linear rows and a linear or quadratic objective.

mod expression;
mod heading;
mod keyword;
mod lexer;
mod spelling;
mod writer;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{InputError, quote};
use crate::model::{Model, ModelBuilder, limit};
use crate::reading::{Result, Warnings, check_limits, cut_off, unsupported};
use crate::source::Source;
use expression::is_infinity;
use keyword::Section;
pub(crate) use keyword::sense;
use lexer::{Kind, Lexer, Relation, Spelling};
use writer::Writer;

const INF: f64 = f64::INFINITY;

/// Whether an LP file can begin with this word.
pub(crate) fn starts_with(word: &str) -> bool {
    let letters = word.split(|letter: char| !letter.is_ascii_alphabetic());
    letters.take(1).any(|word| sense(word).is_some())
}

pub(crate) fn read(source: &Source) -> Result<Model> {
    spelling::best_reading(source)?.finish()
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    writer: Writer,
    /// The current section, if the objective is over, and the first word of its heading.
    section: Option<Section>,
    heading: &'a str,
    /// Whether the last column listed in this section was indented.
    is_list_indented: bool,
    model: ModelBuilder,
    warnings: Warnings<'a>,
    column_ids: FxHashMap<&'a str, u32>,
    row_names: Vec<Option<&'a str>>,
    taken_row_names: FxHashSet<&'a str>,
    /// The linear terms of the expression that was read last.
    terms: Vec<(usize, f64)>,
}

impl<'a> Reader<'a> {
    fn read(source: &'a Source, writer: Writer, spelling: Spelling) -> Result<Self> {
        let mut reader = Self {
            lexer: Lexer::new(source.text(), spelling),
            writer,
            section: None,
            heading: "",
            is_list_indented: false,
            model: Model::builder(),
            warnings: Warnings::new(source),
            column_ids: FxHashMap::default(),
            row_names: Vec::new(),
            taken_row_names: FxHashSet::default(),
            terms: Vec::new(),
        };
        let read = reader.read_sections();
        read.map_err(|error| error.at_line(reader.lexer.token.line))?;
        Ok(reader)
    }

    fn read_sections(&mut self) -> Result {
        self.lexer.advance()?;
        self.read_objective()?;
        loop {
            match self.read_heading()? {
                Some(Section::End) => return self.read_end(),
                Some(_) => continue,
                None => {}
            }
            match self.section {
                _ if self.lexer.token.kind == Kind::End => return Err(cut_off("End")),
                Some(Section::Rows) => self.read_row()?,
                Some(Section::Bounds) => self.read_bound()?,
                Some(Section::General) => self.read_integer(-INF, INF)?,
                Some(Section::Binary) => self.read_integer(0.0, 1.0)?,
                Some(Section::Unsupported(feature)) => return Err(unsupported(feature)),
                Some(Section::End) | None => {
                    return Err(self.expected("`+`, `-` or `Subject To`"));
                }
            }
        }
    }

    fn expected(&self, what: &str) -> InputError {
        match self.lexer.token.kind {
            Kind::End => cut_off("End"),
            _ => InputError::new(format!(
                "expected {what}, but found {}",
                quote(self.lexer.token.text)
            )),
        }
    }

    /// Takes the current token if it is of this kind.
    fn take(&mut self, kind: Kind) -> Result<Option<&'a str>> {
        match self.lexer.token.kind == kind {
            true => Ok(Some(self.lexer.advance()?.text)),
            false => Ok(None),
        }
    }

    fn read_end(&mut self) -> Result {
        if self.lexer.advance().is_err() || self.lexer.token.kind != Kind::End {
            return Err(InputError::new("the file goes on after `End`")
                .with_remedy("remove the rest, or rename a column that is called `end`"));
        }
        Ok(())
    }

    fn read_objective(&mut self) -> Result {
        let sense = sense(self.lexer.token.text);
        let sense = sense.ok_or_else(|| self.expected("`Minimize` or `Maximize`"))?;
        self.model.set_sense(sense);
        self.lexer.advance()?;
        self.take(Kind::Label)?;
        if self.is_objective_empty() {
            return Ok(());
        }
        let constant = self.read_expression(true)?;
        self.model.add_constant(constant);
        for &(column, cost) in &self.terms {
            self.model.parts.columns[column].cost += cost;
        }
        Ok(())
    }

    fn read_relation(&mut self) -> Result<Option<Relation>> {
        let Kind::Relation(relation) = self.lexer.token.kind else {
            return Ok(None);
        };
        self.lexer.advance()?;
        Ok(Some(relation))
    }

    /// `value relation`, as it opens a range such as `1 <= x <= 2`.
    fn read_left_limit(&mut self) -> Result<Option<(Relation, f64)>> {
        let start = self.lexer.clone();
        // A column may be called `inf`.
        let is_column = start.token.kind == Kind::Name
            && is_infinity(start.token.text)
            && self.column_ids.contains_key(start.token.text);
        if !is_column
            && let Ok(Some(value)) = self.read_value()
            && let Some(relation) = self.read_relation()?
        {
            return Ok(Some((relation.mirrored(), value)));
        }
        self.lexer = start;
        Ok(None)
    }

    /// `relation value`.
    fn read_right_limit(&mut self) -> Result<Option<(Relation, f64)>> {
        let Some(relation) = self.read_relation()? else {
            return Ok(None);
        };
        let value = self.read_value()?;
        Ok(Some((
            relation,
            value.ok_or_else(|| self.expected("a number"))?,
        )))
    }

    fn read_row(&mut self) -> Result {
        let line = self.lexer.token.line;
        let name = self.take(Kind::Label)?;
        if let Some(name) = name.filter(|name| !self.taken_row_names.insert(name)) {
            let cause = format!("there is a row {} already", quote(name));
            return Err(InputError::new(cause).at_line(line));
        }
        let start = self.lexer.clone();
        let mut left = self.read_left_limit()?;
        // In `0 >= -1`, a row without terms, the first number is no limit.
        if left.is_some() && self.is_last_value() {
            (self.lexer, left) = (start, None);
        }
        let constant = self.read_expression(false)?;
        let right = self.read_right_limit()?;
        if left.or(right).is_none() {
            return Err(self.expected("`+`, `-`, `<=`, `>=` or `=`"));
        } else if !self.is_at_statement() {
            let error = self.expected("the end of the row");
            return Err(error.with_remedy("keep all terms on the left and one number on the right"));
        }
        let (lower, upper) = limits(left, right).map_err(|error| error.at_line(line))?;
        let (lower, upper) = (lower.unwrap_or(-INF), upper.unwrap_or(INF));
        (self.model).add_row(lower - constant, upper - constant, self.terms.drain(..));
        self.row_names.push(name);
        Ok(())
    }

    /// Whether a new row or section can begin here.
    fn is_at_statement(&self) -> bool {
        let token = self.lexer.token;
        token.first_on_line
            || matches!(token.kind, Kind::Label | Kind::End)
            || self.keyword().is_some()
    }

    /// Whether a value follows, and ends the row.
    fn is_last_value(&mut self) -> bool {
        let start = self.lexer.clone();
        let is_last = matches!(self.read_value(), Ok(Some(_))) && self.is_at_statement();
        self.lexer = start;
        is_last
    }

    fn read_bound(&mut self) -> Result {
        let line = self.lexer.token.line;
        let left = self.read_left_limit()?;
        let name = self.lexer.token.text;
        let column = self.read_listed_column()?;
        let token = self.lexer.token;
        let (lower, upper) = if left.is_none() && token.text.eq_ignore_ascii_case("free") {
            self.lexer.advance()?;
            (Some(-INF), Some(INF))
        } else {
            let right = self.read_right_limit()?;
            if left.or(right).is_none() {
                return Err(self.expected("`<=`, `>=`, `=` or `free`").at_line(line));
            }
            limits(left, right).map_err(|error| error.at_line(line))?
        };
        let column = &mut self.model.parts.columns[column];
        column.lower = lower.unwrap_or(column.lower);
        column.upper = upper.unwrap_or(column.upper);
        let lacks_lower = lower.is_none() && column.lower == 0.0;
        if lacks_lower && self.writer == Writer::OrTools {
            let cause = "has no lower bound, which is read as 0 although OR-Tools means -inf; \
                         write the bound out, or export the model as MPS";
            (self.warnings).add(line, format!("column {} {cause}", quote(name)));
        } else if lacks_lower && column.upper < 0.0 {
            let cause = "has a negative upper bound; its lower bound stays 0 unless one is given";
            (self.warnings).add(line, format!("column {} {cause}", quote(name)));
        }
        Ok(())
    }

    fn read_integer(&mut self, lower: f64, upper: f64) -> Result {
        if self.lexer.token.first_on_line {
            self.is_list_indented = !self.lexer.is_unindented();
        }
        let column = self.read_listed_column()?;
        let column = &mut self.model.parts.columns[column];
        column.integer = true;
        (column.lower, column.upper) = (column.lower.max(lower), column.upper.min(upper));
        Ok(())
    }

    /// A column under `Bounds`, `General` or `Binary`. The format lets it be new there.
    fn read_listed_column(&mut self) -> Result<usize> {
        let (token, known) = (self.lexer.token, self.column_ids.len());
        let column = self.read_column()?;
        if column == known {
            let cause = "is in no row and not in the objective; check its spelling";
            (self.warnings).add(token.line, format!("column {} {cause}", quote(token.text)));
        }
        Ok(column)
    }

    fn finish(mut self) -> Result<Model> {
        let names = &mut self.model.parts.row_names;
        for (index, name) in self.row_names.iter().enumerate() {
            if let Some(name) = name {
                names.push(name);
                continue;
            }
            let mut name = format!("c{}", index + 1);
            while self.taken_row_names.contains(name.as_str()) {
                name.push('_');
            }
            names.push(&name);
        }
        self.model.parts.warnings = self.warnings.finish();
        self.model.finish()
    }
}

impl Relation {
    fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

/// The lower and upper limit that one or two comparisons give.
fn limits(
    left: Option<(Relation, f64)>,
    right: Option<(Relation, f64)>,
) -> Result<(Option<f64>, Option<f64>)> {
    let (mut lower, mut upper) = (None, None);
    for (relation, value) in left.into_iter().chain(right) {
        let value = limit(value);
        if (relation != Relation::AtMost && lower.replace(value).is_some())
            || (relation != Relation::AtLeast && upper.replace(value).is_some())
        {
            return Err(InputError::new("both comparisons limit the same side")
                .with_remedy("write a range as `1 <= x <= 2`"));
        }
    }
    check_limits(lower.unwrap_or(0.0), upper.unwrap_or(0.0))?;
    Ok((lower, upper))
}
