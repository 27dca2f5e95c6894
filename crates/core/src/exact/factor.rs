//! The sparse LU factors of a basis, with product-form updates.

use super::program::Lp;
use super::wide::Wide;

/// A pivot is at least this share of the largest entry left in its column.
const THRESHOLD: f64 = 1e-2;

/// Sparse vectors, one after the other.
#[derive(Default)]
struct Lists {
    ends: Vec<usize>,
    entries: Vec<(u32, Wide)>,
}

impl Lists {
    fn close(&mut self) {
        self.ends.push(self.entries.len());
    }

    #[inline]
    fn get(&self, list: usize) -> &[(u32, Wide)] {
        let start = list.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.entries[start..self.ends[list]]
    }

    /// `vector −= multiple · list`.
    #[inline]
    fn subtract(&self, list: usize, multiple: Wide, vector: &mut [Wide]) {
        if !multiple.is_zero() {
            for &(at, entry) in self.get(list) {
                vector[at as usize] = vector[at as usize].less(multiple * entry);
            }
        }
    }

    /// `start − list · vector`.
    #[inline]
    fn reduce(&self, list: usize, start: Wide, vector: &[Wide]) -> Wide {
        let terms = self.get(list).iter();
        let terms = terms.filter(|term| !vector[term.0 as usize].is_zero());
        terms.fold(start, |sum, &(at, entry)| {
            sum.less(vector[at as usize] * entry)
        })
    }
}

/// The basic variable that was pivoted in row `i` has position `i`, so one numbering serves both.
#[derive(Default)]
pub(super) struct Factor {
    /// Each pivot's row and reciprocal, in the order of elimination.
    pivots: Vec<(usize, Wide)>,
    /// For each pivot, the multiples of its row that were taken from other rows.
    lower: Lists,
    /// For each pivot, the rest of its row.
    upper: Lists,
    /// For each update, the position and the reciprocal pivot, and the rest of its column.
    exchanges: Vec<(usize, Wide)>,
    etas: Lists,
    /// The operations that the elimination took.
    pub(super) work: usize,
}

/// The part of the matrix that is not yet eliminated.
struct Active {
    /// `(candidate, entry)` by row.
    rows: Vec<Vec<(u32, Wide)>>,
    /// For each candidate, the rows that have an entry of it.
    columns: Vec<Vec<u32>>,
    /// Columns and rows that may have a single entry left.
    single_columns: Vec<usize>,
    single_rows: Vec<usize>,
    /// The candidates that may have entries left.
    open: Vec<usize>,
}

impl Active {
    fn new(lp: &Lp, candidates: &[usize]) -> Self {
        let mut rows = vec![Vec::new(); lp.rows];
        let mut columns = Vec::with_capacity(candidates.len());
        for (candidate, &variable) in (0..).zip(candidates) {
            let entries = lp.column(variable);
            (entries.iter()).for_each(|&(row, entry)| rows[row as usize].push((candidate, entry)));
            columns.push(entries.iter().map(|entry| entry.0).collect());
        }
        Self {
            single_columns: (0..columns.len()).rev().collect(),
            single_rows: (0..rows.len()).collect(),
            open: (0..columns.len()).collect(),
            rows,
            columns,
        }
    }

    fn place(&self, row: usize, column: usize) -> usize {
        let place = self.rows[row].iter().position(|e| e.0 as usize == column);
        place.expect("rows and columns list the same entries")
    }

    /// A pivot that makes no fill if there is one, and else one in the shortest column.
    fn choose(&mut self) -> Option<(usize, usize)> {
        while let Some(column) = self.single_columns.pop() {
            if let [row] = self.columns[column][..] {
                return Some((row as usize, column));
            }
        }
        while let Some(row) = self.single_rows.pop() {
            if let [(column, _)] = self.rows[row][..] {
                return Some((row, column as usize));
            }
        }
        self.open.retain(|&column| !self.columns[column].is_empty());
        let column = *self.open.iter().min_by_key(|&&c| self.columns[c].len())?;
        let entry = |&row: &u32| {
            let row = row as usize;
            (row, self.rows[row][self.place(row, column)].1.size())
        };
        let entries: Vec<_> = self.columns[column].iter().map(entry).collect();
        let largest = entries.iter().fold(0.0, |most, entry| entry.1.max(most));
        let stable = entries.iter().filter(|e| e.1 >= THRESHOLD * largest);
        Some((stable.min_by_key(|e| self.rows[e.0].len())?.0, column))
    }

    fn unlist(&mut self, row: usize, column: usize) {
        let rows = &mut self.columns[column];
        if let Some(place) = rows.iter().position(|&other| other as usize == row) {
            rows.swap_remove(place);
        }
        if rows.len() == 1 {
            self.single_columns.push(column);
        }
    }
}

impl Factor {
    /// Factors a basis made of as many `candidates` as are independent, and of row activities for
    /// the rest. Returns it by position.
    ///
    /// An entry that cancels to `dependent` times its size counts as zero. If that drops anything,
    /// the factors only serve to choose the basis, and the flag says so.
    pub(super) fn new(lp: &Lp, candidates: &[usize], dependent: f64) -> (Self, Vec<usize>, bool) {
        let (mut factor, mut active) = (Self::default(), Active::new(lp, candidates));
        let mut basis: Vec<usize> = (0..lp.rows).collect();
        let mut positions = vec![u32::MAX; candidates.len()];
        let mut places = vec![usize::MAX; candidates.len()];
        let (mut is_pivoted, mut is_rough) = (vec![false; lp.rows], false);
        while let Some((row, column)) = active.choose() {
            let place = active.place(row, column);
            let mut rest = std::mem::take(&mut active.rows[row]);
            let reciprocal = Wide::new(1.0) / rest.swap_remove(place).1;
            (rest.iter()).for_each(|entry| active.unlist(row, entry.0 as usize));
            for other in std::mem::take(&mut active.columns[column]) {
                if other as usize == row {
                    continue;
                }
                let place = active.place(other as usize, column);
                let mut target = std::mem::take(&mut active.rows[other as usize]);
                let multiple = target.swap_remove(place).1 * reciprocal;
                factor.lower.entries.push((other, multiple));
                factor.work += rest.len() + target.len() / 4;
                (target.iter().enumerate()).for_each(|(at, e)| places[e.0 as usize] = at);
                for &(candidate, entry) in &rest {
                    let change = multiple * entry;
                    match target.get_mut(places[candidate as usize]) {
                        Some(own) if own.0 == candidate => {
                            own.1 = own.1.less(change);
                            if own.1.size() <= dependent * change.size() {
                                is_rough |= !std::mem::take(&mut own.1).is_zero();
                                active.unlist(other as usize, candidate as usize);
                            }
                        }
                        _ => {
                            target.push((candidate, -change));
                            active.columns[candidate as usize].push(other);
                        }
                    }
                }
                target.retain(|entry| !entry.1.is_zero());
                if target.len() == 1 {
                    active.single_rows.push(other as usize);
                }
                active.rows[other as usize] = target;
            }
            (basis[row], positions[column]) = (candidates[column], row as u32);
            is_pivoted[row] = true;
            factor.pivots.push((row, reciprocal));
            factor.lower.close();
            factor.upper.entries.extend(rest);
            factor.upper.close();
        }
        let by_candidate = std::mem::take(&mut factor.upper);
        for pivot in 0..factor.pivots.len() {
            let entries = by_candidate.get(pivot).iter();
            let entries = entries.map(|entry| (positions[entry.0 as usize], entry.1));
            (factor.upper.entries).extend(entries.filter(|entry| entry.0 != u32::MAX));
            factor.upper.close();
        }
        for row in (0..lp.rows).filter(|&row| !is_pivoted[row]) {
            factor.pivots.push((row, Wide::new(-1.0)));
            factor.lower.close();
            factor.upper.close();
        }
        factor.work += 4 * factor.entries();
        (factor, basis, is_rough)
    }

    /// The numbers that a solve visits.
    pub(super) fn entries(&self) -> usize {
        let lists = [&self.lower, &self.upper, &self.etas];
        self.pivots.len() + lists.iter().map(|list| list.entries.len()).sum::<usize>()
    }

    /// Whether the updates have come to cost more than a new factorisation would.
    pub(super) fn is_worn(&self) -> bool {
        let updates = self.exchanges.len();
        updates >= 200 || updates * self.etas.entries.len() > 2 * self.work + 2000
    }

    /// Overwrites `vector`, given by row, with `B⁻¹ · vector` by position.
    pub(super) fn solve(&self, vector: &mut [Wide]) {
        for (pivot, &(row, _)) in self.pivots.iter().enumerate() {
            self.lower.subtract(pivot, vector[row], vector);
        }
        for (pivot, &(row, reciprocal)) in self.pivots.iter().enumerate().rev() {
            vector[row] = self.upper.reduce(pivot, vector[row], vector) * reciprocal;
        }
        for (update, &(position, reciprocal)) in self.exchanges.iter().enumerate() {
            vector[position] = vector[position] * reciprocal;
            self.etas.subtract(update, vector[position], vector);
        }
    }

    /// Overwrites `vector`, given by position, with `B⁻ᵀ · vector` by row.
    pub(super) fn solve_transposed(&self, vector: &mut [Wide]) {
        for (update, &(position, reciprocal)) in self.exchanges.iter().enumerate().rev() {
            vector[position] = self.etas.reduce(update, vector[position], vector) * reciprocal;
        }
        for (pivot, &(row, reciprocal)) in self.pivots.iter().enumerate() {
            vector[row] = vector[row] * reciprocal;
            self.upper.subtract(pivot, vector[row], vector);
        }
        for (pivot, &(row, _)) in self.pivots.iter().enumerate().rev() {
            vector[row] = self.lower.reduce(pivot, vector[row], vector);
        }
    }

    /// Puts the column whose [`solve`](Self::solve) is `solved` in the place of `position`.
    pub(super) fn exchange(&mut self, position: usize, solved: &[Wide]) {
        let others = (0..).zip(solved.iter().copied());
        let others = others.filter(|entry| entry.0 as usize != position && !entry.1.is_zero());
        self.etas.entries.extend(others);
        self.etas.close();
        (self.exchanges).push((position, Wide::new(1.0) / solved[position]));
    }
}
