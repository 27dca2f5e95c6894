//! Where each row, column and quadratic term of a model goes, given its decomposition.

use std::cmp::Reverse;

use levelcut_core::parallel::prelude::*;
use levelcut_formats::{Decomposition, Model, Partition};

/// Quadratic columns outside all blocks are bundled into blocks of at least this many columns,
/// since a solver call costs more than a few more columns do.
const MIN_BUNDLE: usize = 16;
/// Beyond this many bundles, more cuts no longer save as many passes as they cost.
const MAX_BUNDLES: usize = 256;

/// The share of the model that becomes one block.
#[derive(Clone, Debug, Default)]
pub(super) struct Part {
    pub(super) name: String,
    pub(super) rows: Vec<usize>,
    /// Rising.
    pub(super) members: Vec<Member>,
}

impl Part {
    /// The index of a column that this block holds.
    pub(super) fn place(&self, column: usize) -> usize {
        (self.members).partition_point(|member| member.column < column)
    }
}

/// A column of the model, or a copy of one, within a block.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub(super) column: usize,
    /// This copy's share of the column's linear cost.
    pub(super) cost_share: f64,
    /// This copy's share of the column's quadratic terms. It is the same for all the columns that
    /// such terms join, which keeps the block convex.
    pub(super) curvature_share: f64,
    /// The coupling row that ties this copy to the others, and the copy's entry in it.
    pub(super) tie: Option<(usize, f64)>,
    /// Whether this copy stands for the column, in the model's coupling rows and in the result.
    pub(super) is_original: bool,
}

impl Member {
    pub(super) fn is_shared(&self) -> bool {
        self.cost_share < 1.0
    }
}

/// A column that the master holds, and the rows that tie its copies to it.
#[derive(Clone, Debug)]
pub(super) struct MasterColumn {
    pub(super) column: usize,
    pub(super) ties: std::ops::Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) parts: Vec<Part>,
    pub(super) master: Vec<MasterColumn>,
    /// The model's rows that are coupling rows. They come first among the problem's.
    pub(super) coupling: Vec<usize>,
    /// The column behind each of the remaining coupling rows, which tie copies.
    pub(super) ties: Vec<usize>,
    /// The columns that several blocks hold a copy of.
    pub(super) shared_columns: Vec<usize>,
    /// If the model is the dual of another: the least cost of that one, in this one's units.
    pub(super) primal_least_cost: Option<f64>,
}

impl Layout {
    pub(super) fn new(model: &Model, decomposition: &Decomposition) -> Self {
        let name = |block| format!("{}", decomposition.label(block));
        let part = |block| Part {
            name: name(block),
            ..Part::default()
        };
        let mut parts: Vec<Part> = (0..decomposition.blocks()).map(part).collect();
        let mut homes = Homes::new(model, decomposition);
        homes.place_curvature(model, &mut parts);

        let mut counts = vec![0; parts.len()];
        (homes.blocks.iter().flat_map(List::as_slice)).for_each(|home| counts[home.block] += 1);
        (parts.iter_mut().zip(&counts)).for_each(|(part, &count)| part.members.reserve(count));
        let mut coupling = Vec::new();
        for row in 0..model.rows().len() {
            match decomposition.row_block(row) {
                Some(block) if counts[block] > 0 => parts[block].rows.push(row),
                _ => coupling.push(row),
            }
        }
        let mut layout = Self {
            parts,
            master: Vec::new(),
            coupling,
            ties: Vec::new(),
            shared_columns: Vec::new(),
            primal_least_cost: None,
        };
        for (column, homes) in homes.blocks.iter().enumerate() {
            let variable = model.columns()[column];
            layout.place(column, homes.as_slice(), variable.lower == variable.upper);
        }
        layout.parts.retain(|part| !part.members.is_empty());
        layout
    }

    pub(super) fn coupling_rows(&self) -> usize {
        self.coupling.len() + self.ties.len()
    }

    /// Two copies are tied to each other by one row; more are each tied to a master column.
    /// The copies of a fixed column agree without ties.
    fn place(&mut self, column: usize, homes: &[Home], is_fixed: bool) {
        let (first_tie, copies) = (self.coupling_rows(), homes.len());
        let ties = match copies {
            _ if is_fixed => 0,
            0..=2 => copies / 2,
            _ => copies,
        };
        let is_in_master = copies == 0 || ties > 1;
        self.ties.extend(std::iter::repeat_n(column, ties));
        self.shared_columns.extend((copies > 1).then_some(column));
        if is_in_master {
            let ties = first_tie..first_tie + ties;
            self.master.push(MasterColumn { column, ties });
        }
        for (copy, home) in homes.iter().enumerate() {
            let tie = match (ties, copy) {
                (0, _) => None,
                (1, 1) => Some((first_tie, -1.0)),
                _ => Some((first_tie + copy, 1.0)),
            };
            self.parts[home.block].members.push(Member {
                column,
                cost_share: 1.0 / copies as f64,
                curvature_share: home.curvature_share,
                tie,
                is_original: copy == 0 && !is_in_master,
            });
        }
    }
}

#[derive(Clone, Copy)]
struct Home {
    block: usize,
    curvature_share: f64,
}

/// The homes of one column. Nearly all have a single one, which needs no allocation.
enum List {
    One(Home),
    Other(Vec<Home>),
}

impl List {
    fn as_slice(&self) -> &[Home] {
        match self {
            Self::One(home) => std::slice::from_ref(home),
            Self::Other(homes) => homes,
        }
    }

    /// Adds a home, or replaces the one in the same block.
    fn put(&mut self, home: Home) {
        match self {
            Self::One(own) if own.block == home.block => *own = home,
            Self::One(own) if own.block < home.block => *self = Self::Other(vec![*own, home]),
            Self::One(own) => *self = Self::Other(vec![home, *own]),
            Self::Other(homes) => match homes.binary_search_by_key(&home.block, |own| own.block) {
                Ok(place) => homes[place] = home,
                Err(place) => homes.insert(place, home),
            },
        }
    }
}

/// For each column, the blocks that need it, rising.
struct Homes {
    blocks: Vec<List>,
}

impl Homes {
    fn new(model: &Model, decomposition: &Decomposition) -> Self {
        let homes = |found: &mut Vec<usize>, column| {
            let rows = model.matrix().column(column);
            found.clear();
            found.extend(rows.filter_map(|(row, _)| decomposition.row_block(row)));
            if found.is_empty() {
                found.extend(decomposition.column_block(column));
            }
            found.dedup();
            found.sort_unstable();
            found.dedup();
            let home = |&block| Home {
                block,
                curvature_share: 0.0,
            };
            match &found[..] {
                [block] => List::One(home(block)),
                blocks => List::Other(blocks.iter().map(home).collect()),
            }
        };
        let (columns, found) = (0..model.columns().len(), &mut Vec::new());
        // Outside a pool the library starts no threads.
        let blocks = match rayon::current_thread_index() {
            Some(_) => columns.into_par_iter().map_init(Vec::new, homes).collect(),
            None => columns.map(|column| homes(found, column)).collect(),
        };
        Self { blocks }
    }

    /// Part of a convex function need not be convex, so the columns that quadratic terms join are
    /// kept together: in every block that has them all, or else in the one that has the most.
    fn place_curvature(&mut self, model: &Model, parts: &mut Vec<Part>) {
        let mut groups = joined_columns(model);
        let is_homeless =
            |group: &Vec<usize>| group.iter().all(|&j| self.blocks[j].as_slice().is_empty());
        let homeless: Vec<_> = groups.extract_if(.., |group| is_homeless(group)).collect();
        for group in groups {
            let hosts = self.hosts(&group);
            (hosts.iter()).for_each(|&block| self.settle(&group, block, 1.0 / hosts.len() as f64));
        }
        let columns: usize = homeless.iter().map(Vec::len).sum();
        let size = MIN_BUNDLE.max(columns.div_ceil(MAX_BUNDLES));
        let mut filled = size;
        for group in homeless {
            if filled >= size {
                let name = format!("around column {}", model.column_name(group[0]));
                parts.push(Part {
                    name,
                    ..Part::default()
                });
                filled = 0;
            }
            filled += group.len();
            self.settle(&group, parts.len() - 1, 1.0);
        }
    }

    fn hosts(&self, group: &[usize]) -> Vec<usize> {
        let homes = group
            .iter()
            .flat_map(|&column| self.blocks[column].as_slice());
        let mut blocks: Vec<usize> = homes.map(|home| home.block).collect();
        blocks.sort_unstable();
        let runs = blocks.chunk_by(usize::eq);
        let complete = runs.clone().filter(|run| run.len() == group.len());
        let mut hosts: Vec<usize> = complete.map(|run| run[0]).collect();
        if hosts.is_empty() {
            hosts.extend(runs.min_by_key(|run| Reverse(run.len())).map(|run| run[0]));
        }
        hosts
    }

    fn settle(&mut self, group: &[usize], block: usize, curvature_share: f64) {
        let home = Home {
            block,
            curvature_share,
        };
        (group.iter()).for_each(|&column| self.blocks[column].put(home));
    }
}

/// The sets of columns that quadratic terms join, each rising.
fn joined_columns(model: &Model) -> Vec<Vec<usize>> {
    let hessian = model.hessian();
    if hessian.nonzeros() == 0 {
        return Vec::new();
    }
    let mut partition = Partition::new(hessian.columns());
    (hessian.entries()).for_each(|(first, second, _)| _ = partition.join(first, second));
    let quadratic = (0..hessian.columns()).filter(|&column| hessian.column(column).len() > 0);
    let mut columns: Vec<_> = quadratic.map(|j| (partition.root(j), j)).collect();
    columns.sort_unstable();
    let groups = columns.chunk_by(|a, b| a.0 == b.0);
    (groups.map(|group| group.iter().map(|pair| pair.1).collect())).collect()
}
