//! The `.dec` files of GCG, SCIP and DSP.

use std::borrow::Cow;
use std::io::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::decomposition::Decomposition;
use crate::error::{InputError, quote};
use crate::model::Model;
use crate::reading::{Result, Warnings, look_up, unknown};
use crate::source::Source;

#[derive(Clone, Copy, PartialEq)]
enum Keyword {
    Presolved,
    Count,
    Incomplete,
    DefaultMaster,
    BlockRows,
    BlockColumns,
    MasterRows,
    MasterColumns,
}

const KEYWORDS: [(&str, Keyword); 17] = {
    use Keyword::*;
    [
        ("PRESOLVED", Presolved),
        ("NBLOCKS", Count),
        ("INCOMPLETE", Incomplete),
        ("CONSDEFAULTMASTER", DefaultMaster),
        ("BLOCK", BlockRows),
        ("BLOCKCONS", BlockRows),
        ("BLOCKCONSS", BlockRows),
        ("BLOCKVAR", BlockColumns),
        ("BLOCKVARS", BlockColumns),
        ("MASTERCONS", MasterRows),
        ("MASTERCONSS", MasterRows),
        // Whether a column is shared or in no block follows from its rows.
        ("MASTERVAR", MasterColumns),
        ("MASTERVARS", MasterColumns),
        ("STATICVAR", MasterColumns),
        ("STATICVARS", MasterColumns),
        ("LINKINGVAR", MasterColumns),
        ("LINKINGVARS", MasterColumns),
    ]
};

/// The rows or the columns of a model, as a file assigns them to blocks.
pub(crate) struct Assignment<'m> {
    kind: &'static str,
    ids: FxHashMap<Cow<'m, str>, usize>,
    /// The line on which each was listed; 0 if on none.
    lines: Vec<usize>,
    pub(crate) blocks: Vec<Option<usize>>,
}

impl<'m> Assignment<'m> {
    pub(crate) fn of_rows(model: &'m Model) -> Self {
        Self::new("row", model.rows().len(), |row| model.row_name(row))
    }

    fn new(kind: &'static str, count: usize, name: impl Fn(usize) -> Cow<'m, str>) -> Self {
        Self {
            kind,
            ids: (0..count).map(|index| (name(index), index)).collect(),
            lines: vec![0; count],
            blocks: vec![None; count],
        }
    }

    fn is_unlisted(&self, name: &str) -> bool {
        self.ids.get(name).is_some_and(|&id| self.lines[id] == 0)
    }

    pub(crate) fn find(&self, name: &str) -> Result<usize> {
        let remedy = "check that the decomposition belongs to this model";
        let id = self.ids.get(name).copied();
        id.ok_or_else(|| unknown(self.kind, name).with_remedy(remedy))
    }

    pub(crate) fn assign(
        &mut self,
        id: usize,
        name: &str,
        block: Option<usize>,
        line: usize,
    ) -> Result {
        let (kind, earlier) = (self.kind, self.lines[id]);
        if earlier != 0 {
            let cause = format!("{kind} {} is listed on line {earlier} already", quote(name));
            return Err(InputError::new(cause).with_remedy("list it once"));
        }
        (self.lines[id], self.blocks[id]) = (line, block);
        Ok(())
    }
}

struct Reader<'a> {
    model: &'a Model,
    rows: Assignment<'a>,
    /// Built when the first column is listed, as few files list any.
    columns: Option<Assignment<'a>>,
    warnings: Warnings<'a>,
    line: usize,
    section: Option<Keyword>,
    /// The number after the section's keyword.
    number: Option<usize>,
    /// `NBLOCKS`, and its line.
    count: Option<(usize, usize)>,
    labels: FxHashSet<usize>,
    incomplete: bool,
}

pub(crate) fn read(source: &Source, model: &Model) -> Result<Decomposition> {
    let mut reader = Reader {
        model,
        rows: Assignment::of_rows(model),
        columns: None,
        warnings: Warnings::new(source),
        line: 0,
        section: None,
        number: None,
        count: None,
        labels: FxHashSet::default(),
        incomplete: false,
    };
    for (number, line) in (1..).zip(source.text().lines()) {
        reader.line = number;
        let read = reader.read_line(line.trim_ascii());
        read.map_err(|error| error.at_line(number))?;
    }
    reader.finish()
}

impl<'a> Reader<'a> {
    fn awaits_number(&self) -> bool {
        let numberless = [
            None,
            Some(Keyword::MasterRows),
            Some(Keyword::MasterColumns),
        ];
        self.number.is_none() && !numberless.contains(&self.section)
    }

    /// What the current section lists.
    fn list(&mut self) -> Option<&mut Assignment<'a>> {
        let model = self.model;
        let columns = || Assignment::new("column", model.columns().len(), |j| model.column_name(j));
        match self.section.filter(|_| !self.awaits_number())? {
            Keyword::BlockRows | Keyword::MasterRows => Some(&mut self.rows),
            Keyword::BlockColumns | Keyword::MasterColumns => {
                Some(self.columns.get_or_insert_with(columns))
            }
            _ => None,
        }
    }

    fn read_line(&mut self, line: &str) -> Result {
        let content = line.split('\\').next().unwrap_or("").trim();
        // A name may hold spaces or a backslash, or be a keyword.
        for whole in [line, content] {
            if self.list().is_some_and(|list| list.is_unlisted(whole)) {
                return self.read_name(whole);
            }
        }
        content.split_whitespace().try_for_each(|word| {
            let keyword = look_up(&KEYWORDS, word);
            // GCG writes `INCOMPLETE` with or without a flag.
            if self.awaits_number()
                && (keyword.is_none() || self.section != Some(Keyword::Incomplete))
            {
                self.read_number(word)
            } else if keyword.is_some() {
                (self.section, self.number) = (keyword, None);
                self.incomplete |= keyword == Some(Keyword::Incomplete);
                Ok(())
            } else {
                self.read_name(word)
            }
        })
    }

    fn read_name(&mut self, name: &str) -> Result {
        let (block, line) = (self.number, self.line);
        let Some(list) = self.list() else {
            let remedy = "a .dec file has sections such as `NBLOCKS`, `BLOCK 1` and `MASTERCONSS`";
            return Err(unknown("keyword", name).with_remedy(remedy));
        };
        list.assign(list.find(name)?, name, block, line)
    }

    fn read_number(&mut self, word: &str) -> Result {
        let number = whole_number(word)?;
        self.number = Some(number);
        match self.section {
            Some(Keyword::Count) => self.count = Some((number, self.line)),
            Some(Keyword::Incomplete) => self.incomplete = number != 0,
            Some(Keyword::Presolved) if number != 0 => self.warnings.add(
                self.line,
                "the file describes a presolved model, and is applied to the original one",
            ),
            Some(Keyword::BlockRows | Keyword::BlockColumns) => {
                self.labels.insert(number);
                // GCG counts blocks from 1 and SCIP from 0.
                if let Some((count, _)) = self.count
                    && (number > count || self.labels.len() > count)
                {
                    let cause = format!("block {number} is beyond the {count} of `NBLOCKS`");
                    return Err(InputError::new(cause));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Decomposition> {
        let cut_off = |cause: String, line| {
            let error = InputError::new(cause).at_line(line);
            Err(error.with_remedy("the file may be cut off"))
        };
        let listed = self.labels.len();
        if self.awaits_number() && self.section != Some(Keyword::Incomplete) {
            return cut_off("the last keyword lacks its number".to_owned(), self.line);
        } else if let Some((count, line)) = self.count
            && listed < count
            && !self.incomplete
        {
            return cut_off(
                format!("`NBLOCKS` is {count}, but {listed} are listed"),
                line,
            );
        }
        let columns = self.columns.map(|list| list.blocks).unwrap_or_default();
        let mut decomposition = Decomposition::new(&self.rows.blocks, &columns);
        decomposition.warnings = self.warnings.finish();
        Ok(decomposition)
    }
}

pub(crate) fn whole_number(word: &str) -> Result<usize> {
    let fault = |_| {
        InputError::new(format!(
            "expected a whole number, but found {}",
            quote(word)
        ))
    };
    word.parse().map_err(fault)
}

impl Decomposition {
    /// Writes this decomposition of `model` as a `.dec` file, with blocks counted from 1.
    pub fn write_dec(&self, model: &Model, mut out: impl Write) -> io::Result<()> {
        self.check(model).map_err(io::Error::other)?;
        let mut rows = vec![Vec::new(); self.blocks()];
        let mut columns = rows.clone();
        for row in 0..model.rows().len() {
            if let Some(block) = self.row_block(row) {
                rows[block].push(model.row_name(row));
            }
        }
        for column in 0..model.columns().len() {
            let mut entries = model.matrix().column(column);
            if let Some(block) = self.column_block(column)
                && !entries.any(|(row, _)| self.row_block(row) == Some(block))
            {
                columns[block].push(model.column_name(column));
            }
        }
        writeln!(out, "PRESOLVED\n0\nNBLOCKS\n{}", self.blocks())?;
        for (number, (rows, columns)) in (1..).zip(rows.iter().zip(&columns)) {
            writeln!(out, "BLOCK {number}")?;
            rows.iter().try_for_each(|name| writeln!(out, "{name}"))?;
            if !columns.is_empty() {
                writeln!(out, "BLOCKVARS {number}")?;
                columns
                    .iter()
                    .try_for_each(|name| writeln!(out, "{name}"))?;
            }
        }
        writeln!(out, "MASTERCONSS")?;
        (self.coupling_rows()).try_for_each(|row| writeln!(out, "{}", model.row_name(row)))
    }
}
