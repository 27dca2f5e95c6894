//! The table with one row for each asset.

use levelcut_formats::InputError;

use super::names::Names;
use super::table::{Row, Table};

const COLUMNS: [&str; 6] = [
    "expected_return",
    "specific_variance",
    "lower",
    "upper",
    "holding",
    "trade_cost",
];

/// Each column of numbers is `None` if the file lacks it.
pub(super) struct Assets {
    pub(super) names: Names,
    pub(super) expected_returns: Option<Vec<f64>>,
    pub(super) specific_variances: Option<Vec<f64>>,
    pub(super) lower: Option<Vec<f64>>,
    pub(super) upper: Option<Vec<f64>>,
    pub(super) holdings: Option<Vec<f64>>,
    pub(super) trade_costs: Option<Vec<f64>>,
    /// The table's other columns, which may define groups.
    pub(super) others: Vec<usize>,
}

impl Assets {
    /// Assets of which nothing but the names is known.
    pub(super) fn named(names: Names) -> Self {
        Self {
            names,
            expected_returns: None,
            specific_variances: None,
            lower: None,
            upper: None,
            holdings: None,
            trade_costs: None,
            others: Vec::new(),
        }
    }

    /// The specific variances for a factor model. Without them all are 0, which earns a warning.
    pub(super) fn take_specific_variances(&mut self, warnings: &mut Vec<String>) -> Vec<f64> {
        self.specific_variances.take().unwrap_or_else(|| {
            let cause = "there is no column `specific_variance`, so the factors are the only risk";
            let warning = InputError::new(cause).in_file(&self.names.file);
            let warning = warning.with_remedy("add one, with zeros if that is meant");
            warnings.push(warning.to_string());
            vec![0.0; self.names.list.len()]
        })
    }

    /// An empty limit takes its part of `limits`.
    pub(super) fn read(table: &Table<'_>, limits: (f64, f64)) -> Result<Self, InputError> {
        let name = match table.column("asset")? {
            // A data frame's index has no heading.
            None if table.header[0].is_empty() => 0,
            _ => table.required("asset")?,
        };
        let mut columns = [None; COLUMNS.len()];
        for (column, heading) in columns.iter_mut().zip(COLUMNS) {
            *column = table.column(heading)?;
        }
        let mut series = columns.map(|column| column.map(|_| Vec::new()));
        let (mut names, mut offsets) = (Vec::new(), Vec::new());
        table.for_each(|row| {
            names.push(row.text(name).to_owned());
            offsets.push(row.offset());
            for ((numbers, column), heading) in series.iter_mut().zip(columns).zip(COLUMNS) {
                let Some((numbers, column)) = numbers.as_mut().zip(column) else {
                    continue;
                };
                numbers.push(match heading {
                    "lower" => limit(row, column, limits.0, f64::INFINITY)?,
                    "upper" => limit(row, column, limits.1, f64::NEG_INFINITY)?,
                    "holding" => row.finite(column, Some(0.0))?,
                    "trade_cost" => not_negative(row, column, Some(0.0))?,
                    "specific_variance" => not_negative(row, column, None)?,
                    _ => row.finite(column, None)?,
                });
            }
            Ok(())
        })?;
        let names = Names::new("asset", table.source().name(), names)
            .map_err(|(row, fault)| table.error_at(offsets[row], fault))?;
        let is_other = |&column: &usize| {
            column != name && !columns.contains(&Some(column)) && !table.header[column].is_empty()
        };
        let others = (0..table.header.len()).filter(is_other).collect();
        let [
            expected_returns,
            specific_variances,
            lower,
            upper,
            holdings,
            trade_costs,
        ] = series;
        Ok(Self {
            names,
            expected_returns,
            specific_variances,
            lower,
            upper,
            holdings,
            trade_costs,
            others,
        })
    }
}

/// One end of a range, which cannot be the infinity of the `wrong` side.
pub(super) fn limit(
    row: &Row<'_>,
    column: usize,
    default: f64,
    wrong: f64,
) -> Result<f64, InputError> {
    match row.optional(column)? {
        Some(limit) if limit == wrong => Err(row.cell_error(column, "has the wrong sign")),
        limit => Ok(limit.unwrap_or(default)),
    }
}

pub(super) fn not_negative(
    row: &Row<'_>,
    column: usize,
    default: Option<f64>,
) -> Result<f64, InputError> {
    let number = row.finite(column, default)?;
    if number < 0.0 {
        Err(row.cell_error(column, "is negative"))
    } else {
        Ok(number)
    }
}
