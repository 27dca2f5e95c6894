//! The numbers of a table by date, for each date and asset, whatever the table's layout.

use levelcut_formats::{InputError, quote};
use rustc_hash::FxHashMap;

use super::date::Moment;
use super::fields::Quantity;
use super::layout::Layout;
use super::names::{Names, fold};
use super::table::{Row, Table};
use super::timeline::{Stamp, Timeline};

/// How Ken French's files mark a missing return.
const MISSING_RETURNS: [f64; 2] = [-99.99, -999.0];
/// A long table is refused if its dates and assets span more cells than this, and far more than it
/// has rows: its columns are then hardly dates and tickers.
const MOST_EMPTY_CELLS: usize = 100_000_000;

pub(super) struct Panel {
    pub(super) assets: Vec<String>,
    /// The assets of each date in turn, from the earliest date on. NaN where there is no number.
    pub(super) values: Vec<f64>,
    /// The days between one date and the next, if the dates tell.
    pub(super) spacing: Option<f64>,
    /// Whether some number is written with `%`, and so was read as a fraction.
    pub(super) has_percent_signs: bool,
    /// The least number, with the place of its row and its asset.
    pub(super) least: Option<(f64, usize, usize)>,
}

impl Panel {
    /// Reads the `wanted` assets in their order, or else all.
    pub(super) fn read(
        table: &Table<'_>,
        quantity: Quantity,
        wanted: Option<&Names>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let dates = table.date_column();
        let mut reader = Reader {
            table,
            quantity,
            dates,
            panel: Self {
                assets: Vec::new(),
                values: Vec::new(),
                spacing: None,
                has_percent_signs: false,
                least: None,
            },
        };
        match Layout::of(table, dates, quantity, warnings)? {
            Layout::Wide(columns) => reader.wide(&columns, wanted, warnings)?,
            Layout::Long { tickers, values } => reader.long(tickers, values, wanted, warnings)?,
        }
        Ok(reader.panel)
    }
}

struct Reader<'t> {
    table: &'t Table<'t>,
    quantity: Quantity,
    dates: usize,
    panel: Panel,
}

impl Reader<'_> {
    fn wide(
        &mut self,
        columns: &[(String, usize)],
        wanted: Option<&Names>,
        warnings: &mut Vec<String>,
    ) -> Result<(), InputError> {
        let table = self.table;
        let tickers = columns
            .iter()
            .map(|column| (&*column.0, table.header_offset));
        let positions = self.choose(tickers, "column", wanted, warnings)?;
        let assets = self.panel.assets.len();
        let (mut stamps, mut values) = (Vec::new(), Vec::new());
        table.for_each(|row| {
            let first = values.len();
            values.resize(first + assets, f64::NAN);
            for (&(_, column), position) in columns.iter().zip(&positions) {
                if let Some(asset) = *position {
                    values[first + asset] = self.value(row, column, asset)?;
                }
            }
            stamps.push(Stamp::of(row, self.dates));
            Ok(())
        })?;
        let timeline = Timeline::new(table, &stamps, warnings)?;
        timeline.check_distinct(table, &stamps)?;
        let rows = timeline.order.iter();
        let rows = rows.flat_map(|row| &values[row * assets..][..assets]);
        (self.panel.values, self.panel.spacing) = (rows.copied().collect(), timeline.spacing());
        Ok(())
    }

    fn long(
        &mut self,
        ticker_column: usize,
        value_column: usize,
        wanted: Option<&Names>,
        warnings: &mut Vec<String>,
    ) -> Result<(), InputError> {
        let table = self.table;
        let (mut tickers, mut dates) = (Distinct::default(), Distinct::default());
        table.for_each(|row| {
            tickers.add(row, ticker_column);
            dates.add(row, self.dates);
            Ok(())
        })?;
        let names = tickers.stamps.iter().map(|name| (&*name.text, name.offset));
        let positions = self.choose(names, "row", wanted, warnings)?;
        let timeline = Timeline::new(table, &dates.stamps, warnings)?;
        // Two spellings of one date share a period.
        let mut moments: Vec<Moment> = timeline.moments.clone();
        moments.sort_unstable();
        moments.dedup();
        let period = |moment: &Moment| moments.partition_point(|earlier| earlier < moment);
        let periods: Vec<usize> = timeline.moments.iter().map(period).collect();
        let assets = self.panel.assets.len();
        let cells = moments.len().saturating_mul(assets);
        if cells > MOST_EMPTY_CELLS.max(10 * dates.rows.len()) {
            let cause = format!(
                "{assets} assets share hardly any of their {} dates",
                moments.len()
            );
            return Err(table
                .source()
                .error(cause)
                .with_remedy("give all assets the same dates"));
        }
        let (mut values, mut is_seen) = (vec![f64::NAN; cells], vec![false; cells]);
        let mut keys = tickers.rows.iter().zip(&dates.rows);
        table.for_each(|row| {
            let Some((&ticker, &date)) = keys.next() else {
                return Ok(());
            };
            let Some(asset) = positions[ticker] else {
                return Ok(());
            };
            let cell = periods[date] * assets + asset;
            if std::mem::replace(&mut is_seen[cell], true) {
                let (ticker, date) = (&tickers.stamps[ticker].text, &dates.stamps[date].text);
                let cause = format!("asset {} appears twice on {}", quote(ticker), quote(date));
                return Err(row.error(cause).with_remedy("remove one of the rows"));
            }
            values[cell] = self.value(row, value_column, asset)?;
            Ok(())
        })?;
        (self.panel.values, self.panel.spacing) = (values, timeline.spacing());
        Ok(())
    }

    /// Settles the assets, and returns the position among them of each of the table's tickers.
    /// Each ticker comes with the offset of its `place`, which is a row or a column.
    fn choose<'n>(
        &mut self,
        tickers: impl Iterator<Item = (&'n str, usize)> + Clone,
        place: &str,
        wanted: Option<&Names>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<usize>>, InputError> {
        let table = self.table;
        let Some(wanted) = wanted else {
            let (names, offsets): (Vec<_>, Vec<_>) = tickers
                .map(|(name, offset)| (name.to_owned(), offset))
                .unzip();
            if names.is_empty() {
                return Err(table.header_error("there is no column of numbers for any asset"));
            }
            let names = Names::new("asset", table.source().name(), names)
                .map_err(|(ticker, fault)| table.error_at(offsets[ticker], fault))?;
            self.panel.assets = names.list;
            return Ok((0..offsets.len()).map(Some).collect());
        };
        let mut matcher = wanted.matcher(table);
        let positions = tickers.map(|(name, offset)| matcher.take(name, offset));
        let positions = positions.collect::<Result<_, _>>()?;
        warnings.extend(matcher.finish(place)?);
        self.panel.assets = wanted.list.clone();
        Ok(positions)
    }

    /// The number in one cell, or NaN if there is none.
    fn value(&mut self, row: &Row<'_>, column: usize, asset: usize) -> Result<f64, InputError> {
        let Some(value) = row.optional(column)? else {
            return Ok(f64::NAN);
        };
        match self.quantity {
            Quantity::Prices if value > 0.0 && value.is_finite() => return Ok(value),
            Quantity::Prices => {
                return Err(row.cell_error(column, "is not a positive price").with_remedy(
                    "correct it, or leave the cell empty; give a table of returns with --returns",
                ));
            }
            Quantity::Returns if MISSING_RETURNS.contains(&value) => return Ok(f64::NAN),
            Quantity::Returns if value.is_finite() => {}
            Quantity::Returns => return Err(row.cell_error(column, "is not finite")),
        }
        self.panel.has_percent_signs |= row.text(column).contains('%');
        if self.panel.least.is_none_or(|least| value < least.0) {
            self.panel.least = Some((value, row.offset(), asset));
        }
        Ok(value)
    }
}

/// The different texts of one column, in the order in which they first appear. Texts that
/// differ only in letter case or Unicode form count as one.
#[derive(Default)]
struct Distinct {
    stamps: Vec<Stamp>,
    /// For each row, the position of its text among the stamps.
    rows: Vec<usize>,
    positions: FxHashMap<String, usize>,
    folded: FxHashMap<String, usize>,
}

impl Distinct {
    fn add(&mut self, row: &Row<'_>, column: usize) {
        let text = row.text(column);
        // An empty cell repeats the one above it, as the lower part of a merged cell does.
        let above = self.rows.last().filter(|_| text.is_empty());
        let known = above.or_else(|| self.positions.get(text)).copied();
        let position = known.unwrap_or_else(|| {
            let position = *self.folded.entry(fold(text)).or_insert(self.stamps.len());
            self.positions.insert(text.to_owned(), position);
            if position == self.stamps.len() {
                self.stamps.push(Stamp::of(row, column));
            }
            position
        });
        self.rows.push(position);
    }
}
