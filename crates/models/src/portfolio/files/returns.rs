//! The simple returns of a file of prices or returns.

use levelcut_formats::{InputError, Source, quote};

use super::fields::Quantity;
use super::names::Names;
use super::panel::Panel;
use super::table::Table;
use crate::portfolio::{Estimator, Gaps};

/// The default number of periods in a year, which suits daily dates only.
const TRADING_DAYS: f64 = 252.0;
/// The usual spacings: the fewest and the most days, the periods of a year, and a name.
const SPACINGS: [(f64, f64, f64, &str); 6] = [
    (6.0, 8.0, 52.0, "a week"),
    (13.0, 16.0, 26.0, "two weeks"),
    (27.0, 35.0, 12.0, "a month"),
    (85.0, 95.0, 4.0, "a quarter"),
    (175.0, 190.0, 2.0, "half a year"),
    (360.0, 370.0, 1.0, "a year"),
];
/// The median size of a normal variable, in standard deviations.
const MEDIAN_SIZE: f64 = 0.6745;
/// Returns with a higher yearly volatility than this are taken to be in percent. Crypto assets
/// reach about 1 as fractions, and short bonds about 2 in percent.
const HIGHEST_VOLATILITY: f64 = 1.5;

/// How to read a history, and how to estimate from it.
#[derive(Clone, Debug)]
pub(super) struct History {
    pub(super) quantity: Quantity,
    pub(super) estimator: Estimator,
    pub(super) periods_per_year: f64,
    pub(super) gaps: Gaps,
    /// Whether returns are in percent; `None` leaves that to their size.
    pub(super) percent: Option<bool>,
}

impl History {
    /// The names of the assets, and their returns period by period. A missing return is NaN.
    pub(super) fn read(
        &self,
        source: &Source,
        wanted: Option<&Names>,
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<String>, Vec<f64>), InputError> {
        let table = Table::dated(source)?;
        let mut panel = Panel::read(&table, self.quantity, wanted, warnings)?;
        warnings.extend(table.unread_rest());
        warnings.extend(self.spacing_warning(source, &panel));
        if self.quantity == Quantity::Returns {
            self.make_fractions(&table, &mut panel, warnings)?;
        }
        let dates = self.kept_dates(source, &panel, warnings)?;
        let returns = match self.quantity {
            Quantity::Returns => dates.concat(),
            Quantity::Prices => dates
                .windows(2)
                .flat_map(|pair| pair[1].iter().zip(pair[0]))
                .map(|(after, before)| after / before - 1.0)
                .collect(),
        };
        Ok((panel.assets, returns))
    }

    fn spacing_warning(&self, source: &Source, panel: &Panel) -> Option<String> {
        let days = panel
            .spacing
            .filter(|_| self.periods_per_year == TRADING_DAYS)?;
        let usual = SPACINGS
            .iter()
            .find(|usual| (usual.0..=usual.1).contains(&days));
        let (apart, periods) = match usual {
            Some(&(.., periods, name)) => (name.to_owned(), periods.to_string()),
            None if days > 4.0 => (format!("{days:.0} days"), "N".to_owned()),
            None if days < 0.5 => ("less than a day".to_owned(), "N".to_owned()),
            None => return None,
        };
        let warning = source.error(format!(
            "the dates are {apart} apart, but a year is taken to have {TRADING_DAYS} periods"
        ));
        let remedy = format!("give --periods-per-year {periods}");
        Some(warning.with_remedy(remedy).to_string())
    }

    /// Divides returns in percent by 100, and refuses a loss of more than everything.
    fn make_fractions(
        &self,
        table: &Table<'_>,
        panel: &mut Panel,
        warnings: &mut Vec<String>,
    ) -> Result<(), InputError> {
        let source = table.source();
        let Some((least, offset, asset)) = panel.least else {
            return Ok(());
        };
        let is_percent = !panel.has_percent_signs
            && (self.percent).unwrap_or_else(|| self.volatility(panel) > HIGHEST_VOLATILITY);
        let whole = if is_percent { 100.0 } else { 1.0 };
        if least < -whole {
            let cause = format!(
                "asset {} has the return {least}, a loss of more than everything",
                quote(&panel.assets[asset])
            );
            let remedy = "give simple returns, and --returns-unit percent if they are in percent";
            return Err(table.error_at(offset, cause).with_remedy(remedy));
        }
        if self.percent.is_none() && is_percent {
            let warning =
                source.error("the returns are too large for fractions, and were read as percent");
            let remedy = "to settle it, give --returns-unit percent or fraction";
            warnings.push(warning.with_remedy(remedy).to_string());
        }
        if least > 0.0 && !panel.has_percent_signs && self.volatility(panel) > HIGHEST_VOLATILITY {
            let warning =
                source.error("every number is positive, which suggests prices or 1 + return");
            warnings.push(warning.with_remedy("give prices with --prices").to_string());
        }
        panel.values.iter_mut().for_each(|value| *value /= whole);
        Ok(())
    }

    /// The yearly volatility that the median size of the returns implies, which no outlier moves.
    fn volatility(&self, panel: &Panel) -> f64 {
        let sizes = panel.values.iter().map(|value| value.abs());
        let mut sizes: Vec<_> = sizes.filter(|&size| size > 0.0).collect();
        if sizes.is_empty() {
            return 0.0;
        }
        let middle = sizes.len() / 2;
        let median = *sizes.select_nth_unstable_by(middle, f64::total_cmp).1;
        let periods = (panel.spacing).map_or(self.periods_per_year, |days| 365.0 / days);
        median / MEDIAN_SIZE * periods.min(TRADING_DAYS).sqrt()
    }

    /// The numbers of each date that counts.
    fn kept_dates<'p>(
        &self,
        source: &Source,
        panel: &'p Panel,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<&'p [f64]>, InputError> {
        let (noun, assets) = (self.quantity.noun(), panel.assets.len());
        let has_any = |date: &&[f64]| date.iter().any(|value| !value.is_nan());
        let mut dates: Vec<_> = panel.values.chunks(assets).collect();
        // Returns that were computed from prices begin with a date that has none.
        if self.quantity == Quantity::Returns || self.gaps == Gaps::Pairwise {
            dates.retain(has_any);
        }
        let all = dates.len();
        let gaps = |asset: usize| dates.iter().filter(|date| date[asset].is_nan()).count();
        let worst = (0..assets)
            .rev()
            .max_by_key(|&asset| gaps(asset))
            .unwrap_or(0);
        let (lacking, worst) = (gaps(worst), quote(&panel.assets[worst]));
        if lacking == all {
            let error = source.error(format!("asset {worst} has no {noun} on any date"));
            return Err(error.with_remedy("leave it out"));
        }
        if self.gaps == Gaps::Drop {
            dates.retain(|date| !date.iter().any(|value| value.is_nan()));
        }
        let (kept, blame) = (dates.len(), format!("asset {worst} lacks {lacking}"));
        let pairwise = "give --gaps pairwise to use all dates of each asset";
        let needed = 2 + usize::from(self.quantity == Quantity::Prices);
        if kept < needed {
            let error = source.error(format!(
                "a covariance needs {needed} dates on which every asset has a {noun}, but there are {kept}"
            ));
            return Err(if kept < all {
                error.with_remedy(format!("{blame}, so leave it out, or {pairwise}"))
            } else {
                error
            });
        }
        if kept < all {
            let warning = source.error(format!(
                "{} of {all} dates were dropped because some asset has no {noun} on them ({blame})",
                all - kept
            ));
            warnings.push(warning.with_remedy(pairwise).to_string());
        }
        Ok(dates)
    }
}
