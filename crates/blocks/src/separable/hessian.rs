//! The curvature of a smooth block: `Σ speed·slopes·slopesᵀ` over its moving items.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatRef, Par};
use levelcut_core::Curvature;

use super::item::Rate;
use super::links::Links;
use super::sweep::Sweep;

/// The items gathered for one matrix product.
const PANEL: usize = 64;
/// While the band is wide the curvature is rough anyway, and one item in this many will do.
const SAMPLE_STEP: usize = 16;
/// A sample has at least this many items for each place.
const SAMPLE_PER_PLACE: usize = 6;
/// With more rows of entries than this, the curvature is handed over as a sparse matrix.
const MOST_DENSE_ENTRY_ROWS: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct Hessian {
    /// Over the places; only the lower triangle is kept up to date. For a sparse curvature it has
    /// the columns of the dense places only.
    matrix: Mat<f64>,
    /// The items in `matrix`, in order, unless it is a sample.
    terms: Option<Vec<(usize, Rate)>>,
    panels: [Vec<f64>; 2],
}

impl Default for Hessian {
    fn default() -> Self {
        Self {
            matrix: Mat::new(),
            terms: None,
            panels: Default::default(),
        }
    }
}

/// An item, and how many times it counts.
type Term = (usize, Rate, f64);

impl Hessian {
    /// Follows a sweep in the cheapest way: by the items that changed, by a sample, or by all.
    pub(super) fn update(&mut self, links: &Links<'_>, sweep: &Sweep) -> Curvature {
        let moving = &sweep.moving;
        let sample = (sweep.values.len() / SAMPLE_STEP).max(SAMPLE_PER_PLACE * links.places());
        let old = self.terms.take().filter(|_| !sweep.was_fresh);
        let is_rough = sweep.partly_moving > sample && moving.len() >= 2 * sample;
        let changes = old.filter(|_| !is_rough).map(|old| changes(&old, moving));
        let is_sparse = links.places() - links.dense_places() > MOST_DENSE_ENTRY_ROWS;
        let columns = if is_sparse {
            links.dense_places()
        } else {
            links.places()
        };
        let terms = changes
            .filter(|changes| changes.len() < moving.len())
            .unwrap_or_else(|| {
                self.matrix.resize_with(links.places(), columns, |_, _| 0.0);
                self.matrix.fill(0.0);
                if !is_rough {
                    return moving
                        .iter()
                        .map(|&(item, rate)| (item, rate, 1.0))
                        .collect();
                }
                let strata = moving.chunks(moving.len() / sample).enumerate();
                strata
                    .map(|(number, stratum)| pick(number, stratum))
                    .collect()
            });
        terms.chunks(PANEL).for_each(|terms| self.add(links, terms));
        self.terms = (!is_rough).then(|| moving.clone());
        self.over_rows(links, moving)
    }

    fn add(&mut self, links: &Links<'_>, terms: &[Term]) {
        let width = links.dense_places();
        self.panels
            .iter_mut()
            .for_each(|panel| panel.resize(width * terms.len(), 0.0));
        let [plain, scaled] = &mut self.panels;
        let columns = plain
            .chunks_exact_mut(width)
            .zip(scaled.chunks_exact_mut(width));
        for (&(item, rate, count), (plain, scaled)) in terms.iter().zip(columns) {
            let weight = count * rate.speed();
            links.write_dense_slopes(item, rate, plain);
            scaled
                .iter_mut()
                .zip(&*plain)
                .for_each(|(scaled, slope)| *scaled = weight * slope);
            for (place, coefficient) in links.entries_of(item) {
                for (column, slope) in scaled.iter().enumerate() {
                    self.matrix[(place, column)] += coefficient * slope;
                }
                let last = place.min(self.matrix.ncols() - 1);
                for (other, slope) in links.entries_of(item).filter(|entry| entry.0 <= last) {
                    self.matrix[(place, other)] += weight * coefficient * slope;
                }
            }
        }
        let [plain, scaled] = [&*plain, &*scaled]
            .map(|panel| MatRef::from_column_major_slice(panel, width, terms.len()));
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        let dense = self.matrix.get_mut(..width, ..width);
        matmul(
            dense,
            lower,
            Accum::Add,
            scaled,
            full,
            plain.transpose(),
            full,
            1.0,
            Par::Seq,
        );
    }

    fn over_rows(&mut self, links: &Links<'_>, moving: &[(usize, Rate)]) -> Curvature {
        for column in 0..self.matrix.ncols() {
            let (lower, mut upper) = self.matrix.as_mut().split_at_col_mut(column);
            upper
                .rb_mut()
                .get_mut(..column, 0)
                .copy_from(lower.rb().row(column).transpose());
        }
        let half = links.to_rows(self.matrix.as_ref());
        let whole = links.to_rows(half.transpose());
        if whole.nrows() < whole.ncols() {
            return sparse(links, whole.as_ref(), moving);
        }
        let columns: Vec<_> = (0..whole.ncols())
            .map(|column| whole.col_as_slice(column))
            .collect();
        Curvature::over(links.rows()).with_matrix(columns.concat())
    }
}

/// The curvature from its `top` rows, which are those of the dense places, and the items' entries.
fn sparse(links: &Links<'_>, top: MatRef<'_, f64>, moving: &[(usize, Rate)]) -> Curvature {
    let mut entries = Vec::new();
    for (column, values) in top.col_iter().enumerate() {
        let upper = values.iter().enumerate().take(column + 1);
        let nonzero = upper.filter(|entry| *entry.1 != 0.0);
        entries.extend(nonzero.map(|(row, &value)| (row, column, value)));
    }
    let row = |place: usize| place - links.dense_places() + top.nrows();
    for &(item, rate) in moving {
        for (place, coefficient) in links.entries_of(item) {
            let earlier = links.entries_of(item).filter(|entry| entry.0 <= place);
            let weight = rate.speed() * coefficient;
            entries.extend(earlier.map(|(other, slope)| (row(other), row(place), weight * slope)));
        }
    }
    Curvature::over(links.rows()).with_entries(entries)
}

/// One item that stands for its stratum. Its place varies, since data often repeats a pattern.
fn pick(number: usize, stratum: &[(usize, Rate)]) -> Term {
    let scrambled = (number as u32).wrapping_mul(0x9e37_79b9) >> 16;
    let (item, rate) = stratum[scrambled as usize % stratum.len()];
    (item, rate, stratum.len() as f64)
}

/// The terms that turn one ordered list into another.
fn changes(old: &[(usize, Rate)], new: &[(usize, Rate)]) -> Vec<Term> {
    let mut terms = Vec::new();
    let mut old = old.iter().copied().peekable();
    for &(item, rate) in new {
        while let Some(gone) = old.next_if(|&other| other.0 <= item && other != (item, rate)) {
            terms.push((gone.0, gone.1, -1.0));
        }
        if old.next_if_eq(&(item, rate)).is_none() {
            terms.push((item, rate, 1.0));
        }
    }
    terms.extend(old.map(|(item, rate)| (item, rate, -1.0)));
    terms
}
