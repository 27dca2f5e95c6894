//! The reduced system as the sparse quasi-definite matrix `[diagonal, V; Vᵀ, −I]`.
//!
//! Keeping `V` apart lets the ordering choose, cut set by cut set, between eliminating rows and
//! eliminating cuts, so that neither a cut nor a master column with many entries fills the factor.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};

use super::normal::Normal;
use super::part::Part;
use super::problem::{Goal, Master};

/// About how many times slower the sparse factorisation multiplies than a matrix product.
const SLOWDOWN: f64 = 3.0;
/// The cost of visiting one stored number, counted in multiplications of a matrix product.
const ENTRY_WORK: f64 = 200.0;
/// Added to the scaled diagonal, so that the matrix is quasi-definite in floating point too.
const SHIFT: f64 = 1e-13;

pub(super) struct SparseNormal {
    rows: usize,
    /// The upper triangle: a column for each row, then one for each cut with several entries.
    pattern: SymbolicSparseColMat<u32>,
    entries: Vec<f64>,
    signs: Vec<i8>,
    /// The reciprocal root of the diagonal of the reduced system.
    scaling: Vec<f64>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    memory: MemBuffer,
}

fn pattern(master: &Master) -> Option<SymbolicSparseColMat<u32>> {
    let rows = master.base.len() as u32;
    let mut starts: Vec<u32> = (0..=rows).collect();
    let mut indices: Vec<u32> = (0..rows).collect();
    for cut_set in master
        .cut_sets
        .iter()
        .filter(|cut_set| cut_set.rows.len() > 1)
    {
        for _ in &cut_set.errors {
            indices.extend(&cut_set.rows);
            indices.push(starts.len() as u32 - 1);
            starts.push(i32::try_from(indices.len()).ok()? as u32);
        }
    }
    let size = starts.len() - 1;
    Some(SymbolicSparseColMat::new_checked(
        size, size, starts, None, indices,
    ))
}

/// The multiplications of one factorisation.
fn multiplications(symbolic: &SymbolicCholesky<u32>) -> f64 {
    let column = |height: usize| (height as f64).powi(2) / 2.0;
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(factor) => factor
            .col_ptr()
            .windows(2)
            .map(|ends| column((ends[1] - ends[0]) as usize))
            .sum(),
        SymbolicCholeskyRaw::Supernodal(factor) => {
            let widths = factor
                .supernode_begin()
                .iter()
                .zip(factor.supernode_end())
                .map(|(begin, end)| (end - begin) as usize);
            let supernode = |(index, width)| {
                let below = factor.supernode(index).pattern().len();
                (below..below + width).map(column).sum::<f64>()
            };
            widths.enumerate().map(supernode).sum()
        }
    }
}

impl SparseNormal {
    /// `None` unless it takes less than `most_work`. Only then is the factor allocated.
    pub(super) fn if_cheaper(master: &Master, most_work: f64) -> Option<Self> {
        let stored = master.entries();
        if 2.0 * ENTRY_WORK * stored as f64 >= most_work {
            return None;
        }
        let rows = master.base.len();
        let pattern = pattern(master)?;
        let symbolic = factorize_symbolic_cholesky(
            pattern.as_ref(),
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .ok()?;
        let visits = (stored + symbolic.len_val()) as f64;
        if SLOWDOWN * multiplications(&symbolic) + ENTRY_WORK * visits >= most_work {
            return None;
        }
        let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        Some(Self {
            rows,
            entries: Vec::new(),
            signs: (0..pattern.ncols())
                .map(|column| if column < rows { 1 } else { -1 })
                .collect(),
            scaling: Vec::new(),
            factor: vec![0.0; symbolic.len_val()],
            memory: MemBuffer::new(scratch.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))),
            pattern,
            symbolic,
        })
    }

    fn assemble(&mut self, parts: &[Part<'_>], penalty: f64) {
        let (mut roots, mut scratch) = (Vec::new(), Vec::new());
        self.entries.clear();
        self.entries.resize(self.rows, penalty);
        self.scaling.clear();
        self.scaling.resize(self.rows, penalty);
        for (cut_set, stiffness) in parts
            .iter()
            .flat_map(Part::stiffness)
            .filter(|(cut_set, _)| !cut_set.rows.is_empty())
        {
            cut_set.roots(stiffness, &mut roots, &mut scratch);
            for root in roots.chunks_exact(cut_set.rows.len()) {
                cut_set
                    .rows()
                    .zip(root)
                    .for_each(|(row, value)| self.scaling[row] += value * value);
                if let [value] = root {
                    self.entries[cut_set.rows[0] as usize] += value * value;
                } else {
                    self.entries.extend(root);
                    self.entries.push(-1.0);
                }
            }
        }
        for (entry, scale) in self.entries.iter_mut().zip(&mut self.scaling) {
            *scale = if *scale > 0.0 {
                scale.sqrt().recip()
            } else {
                0.0
            };
            *entry = *entry * *scale * *scale + SHIFT;
        }
        for (entry, &row) in self
            .entries
            .iter_mut()
            .zip(self.pattern.row_idx())
            .skip(self.rows)
        {
            *entry *= self.scaling.get(row as usize).unwrap_or(&1.0);
        }
    }
}

impl Normal for SparseNormal {
    fn factor(&mut self, parts: &[Part<'_>], goal: &Goal<'_>) -> bool {
        self.assemble(parts, goal.penalty);
        let regularization = LdltRegularization {
            dynamic_regularization_signs: Some(&self.signs),
            dynamic_regularization_delta: SHIFT.sqrt(),
            dynamic_regularization_epsilon: SHIFT / 10.0,
        };
        let matrix = SparseColMatRef::new(self.pattern.as_ref(), &self.entries);
        let stack = MemStack::new(&mut self.memory);
        let result = self.symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            matrix,
            Side::Upper,
            regularization,
            Par::Seq,
            stack,
            Default::default(),
        );
        result.is_ok()
    }

    fn solve(&mut self, rest: &mut [f64]) {
        let size = self.signs.len();
        let mut full: Vec<f64> = rest
            .iter()
            .zip(&self.scaling)
            .map(|(value, scale)| value * scale)
            .collect();
        full.resize(size, 0.0);
        let column = MatMut::from_column_major_slice_mut(&mut full, size, 1);
        LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
        for ((value, solved), scale) in rest.iter_mut().zip(full).zip(&self.scaling) {
            *value = solved * scale;
        }
    }
}
