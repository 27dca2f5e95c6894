//! The sections of an MPS file, and the lines that begin them.

use crate::reading::{Result, look_up, unknown};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Start,
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    /// One triangle of the Hessian.
    Triangle,
    /// Both triangles of the Hessian.
    Square,
    /// A feature that is refused as soon as the section has a line.
    Unsupported(&'static str),
    End,
}

/// Each keyword, its section, and how many words may follow it on its line.
const KEYWORDS: [(&str, (Section, usize)); 25] = {
    use Section::*;
    [
        ("NAME", (Name, 0)),
        ("OBJSENSE", (Sense, 1)),
        ("OBJSENS", (Sense, 1)),
        ("OBJNAME", (ObjectiveName, 1)),
        ("ROWS", (Rows, 0)),
        // Gurobi may add a level, which only says when it adds the rows.
        ("LAZYCONS", (Rows, 1)),
        ("COLUMNS", (Columns, 0)),
        ("RHS", (Rhs, 0)),
        ("RANGES", (Ranges, 0)),
        ("BOUNDS", (Bounds, 0)),
        ("QUADOBJ", (Triangle, 0)),
        ("QSECTION", (Triangle, 1)),
        ("QMATRIX", (Square, 0)),
        ("QCMATRIX", (Square, 1)),
        ("ENDATA", (End, 0)),
        ("SOS", (Unsupported("SOS constraints"), 0)),
        ("SETS", (Unsupported("SOS constraints"), 0)),
        ("INDICATORS", (Unsupported("indicator constraints"), 0)),
        ("CSECTION", (Unsupported("cone constraints"), 3)),
        ("GENCONS", (Unsupported("general constraints"), 0)),
        ("PWLOBJ", (Unsupported("piecewise-linear objectives"), 0)),
        ("PWLCON", (Unsupported("piecewise-linear constraints"), 0)),
        ("USERCUTS", (Unsupported("user cuts"), 0)),
        ("DELAYEDROWS", (Unsupported("delayed rows"), 0)),
        ("MODELCUTS", (Unsupported("model cuts"), 0)),
    ]
};

impl Section {
    pub(super) fn named(word: &str) -> Option<Self> {
        look_up(&KEYWORDS, word).map(|(section, _)| section)
    }

    pub(super) fn may_come_first(self) -> bool {
        matches!(
            self,
            Self::Name | Self::Sense | Self::ObjectiveName | Self::Rows
        )
    }

    /// Whether the fixed format puts this section's fields in set columns.
    pub(super) fn has_columns(self) -> bool {
        !matches!(
            self,
            Self::Start | Self::Name | Self::Sense | Self::ObjectiveName
        )
    }

    /// The section that a line begins. Free files may leave data unindented and give a column a
    /// keyword's name, so the number of fields decides too.
    pub(super) fn next(self, fields: &[&str], indented: bool) -> Result<Option<Self>> {
        let [word, rest @ ..] = fields else {
            return Ok(None);
        };
        if indented && !rest.is_empty() && self.has_columns() {
            return Ok(None);
        }
        match look_up(&KEYWORDS, word) {
            Some((Self::Name, _)) if !self.has_columns() => Ok(Some(Self::Name)),
            Some((section, words)) if rest.len() <= words => Ok(Some(section)),
            None if rest.is_empty() && !indented && self.has_columns() => {
                Err(unknown("section", word))
            }
            _ => Ok(None),
        }
    }
}
