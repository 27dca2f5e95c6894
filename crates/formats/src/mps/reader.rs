//! The meaning of each section's lines.

use rustc_hash::FxHashMap;

use super::fields::{Fields, Layout};
use super::names::NameIndex;
use super::outline::{Outline, Role, Row};
use super::section::Section;
use crate::error::{InputError, quote};
use crate::model::{Limits, Model, ModelBuilder, Sense, limit};
use crate::reading::{
    Result, Warnings, check_limits, coefficient, look_up, number, unknown, unsupported,
};
use crate::source::Source;

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Objective,
    /// A further `N` row.
    Ignored,
    AtMost,
    AtLeast,
    Equal,
}

struct RowState {
    kind: Kind,
    /// The number of rows before it in the model, which holds no `N` rows.
    index: u32,
    /// The last column with an entry here, which shows a repeated entry.
    last_column: Option<u32>,
    rhs: Option<f64>,
    range: Option<f64>,
}

impl RowState {
    fn limits(&self) -> Limits {
        let rhs = self.rhs.unwrap_or(0.0);
        let (lower, upper) = match (self.kind, self.range) {
            (Kind::AtMost, None | Some(INF)) => (-INF, rhs),
            (Kind::AtLeast, None | Some(INF)) => (rhs, INF),
            (Kind::AtMost, Some(range)) => (rhs - range.abs(), rhs),
            (Kind::AtLeast, Some(range)) => (rhs, rhs + range.abs()),
            (_, Some(range)) => (rhs + range.min(0.0), rhs + range.max(0.0)),
            (_, None) => (rhs, rhs),
        };
        let (lower, upper) = (limit(lower), limit(upper));
        Limits { lower, upper }
    }
}

#[derive(Clone, Copy, Default)]
struct Bounds {
    lower: Option<f64>,
    upper: Option<f64>,
}

pub(super) struct Reader<'a> {
    pub(super) line: usize,
    pub(super) section: Section,
    pub(super) warnings: Warnings<'a>,
    /// The sense that a comment states, with its line, and the one that `OBJSENSE` states.
    pub(super) sense_comment: Option<(usize, Sense)>,
    sense: Option<Sense>,
    model: ModelBuilder,
    rows: Vec<RowState>,
    bounds: Vec<Bounds>,
    pub(super) row_ids: NameIndex<'a>,
    column_ids: NameIndex<'a>,
    objective: Option<&'a str>,
    column: &'a str,
    in_integers: bool,
    /// The set that this section reads, and the last one that it skipped.
    set: Option<&'a str>,
    skipped_set: Option<&'a str>,
    /// The sets that count under `RHS` and `RANGES`.
    rhs_set: &'a str,
    range_set: &'a str,
    /// Columns with a negative upper bound, and where it stands.
    negative_uppers: Vec<(usize, &'a str, usize)>,
    /// The places of the Hessian given so far, each with its upper entry less its lower one.
    products: FxHashMap<(usize, usize), f64>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self {
            line: 0,
            section: Section::Start,
            warnings: Warnings::new(source),
            sense_comment: None,
            sense: None,
            model: Model::builder(),
            rows: Vec::new(),
            bounds: Vec::new(),
            row_ids: NameIndex::new(),
            column_ids: NameIndex::new(),
            objective: None,
            column: "",
            in_integers: false,
            set: None,
            skipped_set: None,
            rhs_set: "",
            range_set: "",
            negative_uppers: Vec::new(),
            products: FxHashMap::default(),
        }
    }

    pub(super) fn knows(&self, name: &str) -> bool {
        self.row_ids.contains(name) || self.column_ids.contains(name)
    }

    /// Starts a section, given the words after its keyword.
    pub(super) fn begin(&mut self, section: Section, words: &[&'a str]) -> Result {
        if self.section == Section::Square && self.products.values().any(|&rest| rest != 0.0) {
            let cause = "the `QMATRIX` above is not symmetric, and counts as written; \
                         a single triangle belongs under `QUADOBJ`";
            self.warnings.add(self.line, cause);
        }
        self.products.clear();
        (self.section, self.set, self.skipped_set) = (section, None, None);
        match (section, words) {
            (Section::Sense, [word]) => self.read_sense(word),
            (Section::ObjectiveName, [name]) => self.name_objective(name),
            (Section::Triangle | Section::Square, [row]) => match self.row(row)?.kind {
                Kind::Objective => Ok(()),
                _ => Err(unsupported("quadratic constraints")),
            },
            _ => Ok(()),
        }
    }

    /// Reads a line of the current section.
    pub(super) fn read(&mut self, fields: &Fields<'a>) -> Result {
        match (self.section, &fields[..]) {
            (Section::Columns, [.., kind]) if fields.is_marker() => self.read_marker(kind),
            (Section::Columns, [column, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                self.read_entries(column, pairs)
            }
            (Section::Rows, [kind, name]) => self.read_row(kind, name),
            (Section::Rhs | Section::Ranges, words) if matches!(words.len(), 2..=5) => {
                let (set, pairs) = words.split_at(words.len() % 2);
                self.read_row_values(set.first().unwrap_or(&""), pairs)
            }
            (Section::Bounds, [kind, words @ ..]) => self.read_bound(kind, words),
            (Section::Triangle | Section::Square, [first, pairs @ ..])
                if matches!(pairs.len(), 2 | 4) =>
            {
                (pairs.chunks(2)).try_for_each(|pair| self.read_product(first, pair[0], pair[1]))
            }
            (Section::Sense, [word]) => self.read_sense(word),
            (Section::ObjectiveName, [name]) => self.name_objective(name),
            (Section::Unsupported(feature), _) => Err(unsupported(feature)),
            (Section::Rows, [kind, _, _, _, _, _]) if kind.eq_ignore_ascii_case("N") => {
                Err(unsupported("multiple objectives"))
            }
            _ => Err(self.misshapen()),
        }
    }

    fn misshapen(&self) -> InputError {
        let expected = match self.section {
            Section::Rows => "a row type and a name",
            Section::Columns => "a column, then one or two rows, each with a number",
            Section::Rhs | Section::Ranges => "a set, then one or two rows, each with a number",
            Section::Bounds => "a bound type, a set, a column and a number",
            Section::Triangle | Section::Square => "two columns and a number",
            _ => "a section such as `ROWS`",
        };
        InputError::new(format!("expected {expected}"))
    }

    fn row(&mut self, name: &str) -> Result<&mut RowState> {
        let id = self.row_ids.get(name).ok_or_else(|| unknown("row", name))?;
        Ok(&mut self.rows[id])
    }

    fn column(&self, name: &str) -> Result<usize> {
        let id = self.column_ids.get(name);
        id.ok_or_else(|| unknown("column", name))
    }

    fn read_sense(&mut self, word: &str) -> Result {
        let sense = crate::lp::sense(word);
        let sense =
            sense.ok_or_else(|| unknown("sense", word).with_remedy("use `MIN` or `MAX`"))?;
        self.sense = Some(sense);
        Ok(())
    }

    fn name_objective(&mut self, name: &'a str) -> Result {
        match self.objective.replace(name) {
            Some(earlier) if earlier != name => Err(InputError::new(format!(
                "the objective is {} already",
                quote(earlier)
            ))
            .with_remedy("put `OBJNAME` before `ROWS`")),
            _ => Ok(()),
        }
    }

    fn read_row(&mut self, kind: &str, name: &'a str) -> Result {
        let kinds = [
            ("L", Kind::AtMost),
            ("G", Kind::AtLeast),
            ("E", Kind::Equal),
            ("N", Kind::Ignored),
        ];
        let mut kind = look_up(&kinds, kind)
            .ok_or_else(|| unknown("row type", kind).with_remedy("use `N`, `L`, `G` or `E`"))?;
        if !self.row_ids.insert(name) {
            let cause = format!("there is a row {} already", quote(name));
            return Err(InputError::new(cause));
        }
        let index = self.model.parts.rows.len() as u32;
        if kind != Kind::Ignored {
            self.model.add_row(-INF, INF, []);
            self.model.parts.row_names.push(name);
        } else if *self.objective.get_or_insert(name) == name {
            kind = Kind::Objective;
        }
        self.rows.push(RowState {
            kind,
            index,
            last_column: None,
            rhs: None,
            range: None,
        });
        Ok(())
    }

    fn read_marker(&mut self, kind: &str) -> Result {
        match kind.trim_matches('\'').to_ascii_uppercase().as_str() {
            "INTORG" => self.in_integers = true,
            "INTEND" => self.in_integers = false,
            "SOSORG" | "SOSEND" => return Err(unsupported("SOS constraints")),
            _ => return Err(unknown("marker", kind)),
        }
        Ok(())
    }

    fn add_column(&mut self, name: &'a str) -> Result {
        let column = self.model.add_column(0.0, 0.0, INF);
        if !self.column_ids.insert(name) {
            let cause = format!("column {} comes again after other columns", quote(name));
            return Err(InputError::new(cause).with_remedy("keep the lines of a column together"));
        }
        self.model.parts.columns[column].integer = self.in_integers;
        self.model.parts.column_names.push(name);
        self.bounds.push(Bounds::default());
        self.column = name;
        Ok(())
    }

    fn read_entries(&mut self, name: &'a str, pairs: &[&str]) -> Result {
        for pair in pairs.chunks(2) {
            let id = self
                .row_ids
                .get(pair[0])
                .ok_or_else(|| unknown("row", pair[0]))?;
            self.add_entry(name, (id, pair[0]), coefficient(pair[1])?)?;
        }
        Ok(())
    }

    /// Adds an entry of the column with this name, in the row with this position and name.
    #[inline]
    pub(super) fn add_entry(
        &mut self,
        name: &'a str,
        (id, row_name): (usize, &str),
        value: f64,
    ) -> Result {
        if name != self.column {
            self.add_column(name)?;
        }
        let (column, row) = (self.bounds.len() - 1, &mut self.rows[id]);
        if value != 0.0 && row.last_column.replace(column as u32) == Some(column as u32) {
            let (name, row) = (quote(name), quote(row_name));
            let cause = format!("column {name} has a second entry in row {row}");
            return Err(InputError::new(cause).with_remedy("keep one, or their sum"));
        }
        match (row.kind, row.index as usize) {
            (Kind::Objective, _) => self.model.parts.columns[column].cost += value,
            (Kind::Ignored, _) => {}
            (_, row) => self.model.add_entry(row, column, value),
        }
        Ok(())
    }

    /// Whether a line belongs to the section's first set. Further sets are other scenarios.
    fn is_first_set(&mut self, set: &'a str) -> bool {
        if set.is_empty() || *self.set.get_or_insert(set) == set {
            return true;
        }
        if self.skipped_set.replace(set) != Some(set) {
            let cause = format!(
                "only a section's first set counts, so {} is ignored",
                quote(set)
            );
            self.warnings.add(self.line, cause);
        }
        false
    }

    fn read_row_values(&mut self, set: &'a str, pairs: &[&str]) -> Result {
        let (counts, is_rhs) = (self.is_first_set(set), self.section == Section::Rhs);
        match (counts, is_rhs) {
            (true, true) => self.rhs_set = set,
            (true, false) => self.range_set = set,
            (false, _) => {}
        }
        for pair in pairs.chunks(2) {
            let row = self.row(pair[0])?;
            let value = match row.kind {
                Kind::Objective => coefficient(pair[1])?,
                _ => limit(number(pair[1])?),
            };
            match (counts, is_rhs) {
                (false, _) => continue,
                (_, true) => set_once(&mut row.rhs, value, "right-hand side", pair[0])?,
                (_, false) => set_once(&mut row.range, value, "range", pair[0])?,
            }
            if !matches!(row.kind, Kind::Objective | Kind::Ignored) {
                let Limits { lower, upper } = row.limits();
                check_limits(lower, upper)?;
            }
        }
        Ok(())
    }

    fn read_bound(&mut self, kind: &str, words: &[&'a str]) -> Result {
        let is = |name: &str| kind.eq_ignore_ascii_case(name);
        if is("SC") || is("SI") {
            return Err(unsupported("semi-continuous and semi-integer columns"));
        }
        let needs_value = ["UP", "LO", "FX", "UI", "LI"].into_iter().any(is);
        if !needs_value && !["FR", "MI", "PL", "BV"].into_iter().any(is) {
            return Err(unknown("bound type", kind));
        }
        let is_column = |name| self.column_ids.contains(name);
        let (set, name, value) = match *words {
            [set, name, value] => (set, name, number(value)?),
            [name] if !needs_value => ("", name, 0.0),
            [set, name] if !needs_value && (is_column(name) || !is_column(set)) => (set, name, 0.0),
            [name, value] if is_column(name) || !is_column(value) => ("", name, number(value)?),
            _ => return Err(self.misshapen()),
        };
        // A needless number after an unknown name more likely shows a name with a space in it.
        if !needs_value && words.len() == 3 {
            self.column(name)?;
        }
        if !self.is_first_set(set) {
            return Ok(());
        }
        let (column, value) = (self.bounded_column(name)?, limit(value));
        let (lower, upper) = match () {
            () if is("UP") || is("UI") => (None, Some(value)),
            () if is("LO") || is("LI") => (Some(value), None),
            () if is("FX") => (Some(value), Some(value)),
            () if is("FR") => (Some(-INF), Some(INF)),
            () if is("MI") => (Some(-INF), None),
            () if is("PL") => (None, Some(INF)),
            () => (Some(0.0), Some(1.0)),
        };
        check_limits(lower.unwrap_or(0.0), upper.unwrap_or(0.0))?;
        self.model.parts.columns[column].integer |= is("BV") || is("UI") || is("LI");
        if let Some(lower) = lower {
            set_once(&mut self.bounds[column].lower, lower, "lower bound", name)?;
        }
        if let Some(upper) = upper {
            set_once(&mut self.bounds[column].upper, upper, "upper bound", name)?;
            if upper < 0.0 {
                self.negative_uppers.push((column, name, self.line));
            }
        }
        Ok(())
    }

    /// A column under `BOUNDS`. It may be new, since OR-Tools lists an unused column only there.
    fn bounded_column(&mut self, name: &'a str) -> Result<usize> {
        if let Some(column) = self.column_ids.get(name) {
            return Ok(column);
        }
        let cause = "is under `BOUNDS` but not under `COLUMNS`; check its spelling";
        (self.warnings).add(self.line, format!("column {} {cause}", quote(name)));
        self.in_integers = false;
        self.add_column(name).map(|()| self.bounds.len() - 1)
    }

    fn read_product(&mut self, first: &str, second: &str, value: &str) -> Result {
        let (i, j, value) = (
            self.column(first)?,
            self.column(second)?,
            coefficient(value)?,
        );
        let place = (i.min(j), i.max(j));
        let mirrored = self.section == Section::Triangle && i != j;
        if self.section == Section::Square && i != j {
            *self.products.entry(place).or_default() += if i < j { value } else { -value };
        } else if self.products.insert(place, 0.0).is_some() {
            let (first, second) = (quote(first), quote(second));
            let cause = format!("the product of {first} and {second} comes again, and adds up");
            self.warnings.add(self.line, cause);
        }
        (self.model).add_product(i, j, if mirrored { value } else { value / 2.0 });
        Ok(())
    }

    pub(super) fn outline(&self, layout: Layout) -> Outline<'a> {
        let row = |state: &RowState| Row {
            index: state.index as usize,
            rhs: state.rhs.unwrap_or(0.0),
            role: match state.kind {
                Kind::Objective => Role::Objective,
                Kind::Ignored => Role::Ignored,
                _ => Role::Constraint(
                    RowState {
                        rhs: None,
                        ..*state
                    }
                    .limits(),
                ),
            },
        };
        let rows = self.row_ids.names().iter().copied();
        Outline {
            layout,
            rows: rows.zip(self.rows.iter().map(row)).collect(),
            columns: (self.column_ids.names().iter().copied().zip(0..)).collect(),
            rhs_set: self.rhs_set,
            range_set: self.range_set,
        }
    }

    pub(super) fn finish(mut self) -> Result<Model> {
        if let Some(name) = self.objective
            && self.row(name).map(|row| row.kind) != Ok(Kind::Objective)
        {
            let cause = format!("`OBJNAME` names {}, which is no `N` row", quote(name));
            return Err(InputError::new(cause));
        }
        for (column, name, line) in self.negative_uppers {
            if self.bounds[column].lower.is_none() {
                self.bounds[column].lower = Some(-INF);
                let cause = "has a negative upper bound and no lower one, which so becomes -inf";
                (self.warnings).add(line, format!("column {} {cause}", quote(name)));
            }
        }
        let parts = &mut self.model.parts;
        parts.sense = match (self.sense, self.sense_comment) {
            (None, Some((line, Sense::Maximise))) => {
                let cause = "the file is read as maximising, as this comment says; most solvers \
                             ignore the comment and minimise, so state the sense under `OBJSENSE`";
                self.warnings.add(line, cause);
                Sense::Maximise
            }
            (Some(stated), Some((line, other))) if stated != other => {
                let cause = "this comment and `OBJSENSE` disagree on the sense; `OBJSENSE` counts";
                self.warnings.add(line, cause);
                stated
            }
            (stated, _) => stated.unwrap_or_default(),
        };
        for row in &self.rows {
            match row.kind {
                Kind::Objective => parts.constant -= row.rhs.unwrap_or(0.0),
                Kind::Ignored => {}
                _ => parts.rows[row.index as usize] = row.limits(),
            }
        }
        for (column, bounds) in parts.columns.iter_mut().zip(&self.bounds) {
            // An integer column with no bound at all is binary, as in CPLEX, SCIP and HiGHS.
            let binary = column.integer && bounds.lower.is_none();
            column.lower = bounds.lower.unwrap_or(0.0);
            column.upper = bounds.upper.unwrap_or(if binary { 1.0 } else { INF });
        }
        parts.warnings = self.warnings.finish();
        self.model.finish()
    }
}

/// Solvers disagree on whether the first or the last of two values counts, so neither does.
fn set_once(place: &mut Option<f64>, value: f64, what: &str, name: &str) -> Result {
    match place.replace(value) {
        Some(earlier) if earlier != value => Err(InputError::new(format!(
            "{} has the {what} {earlier} already",
            quote(name)
        ))
        .with_remedy("keep one of the two")),
        _ => Ok(()),
    }
}
