//! The best place to cut a ranking of rows, or of columns, into those inside blocks and the rest.

use super::score::{Blocks, Forecast, Shape, Size};
use crate::decomposition::Decomposition;
use crate::matrix::Matrix;
use crate::model::Model;
use crate::partition::Partition;

/// How good a split is, if it is good enough at all; more is better.
pub(super) type Score<'a> = dyn Fn(&Shape) -> Option<f64> + 'a;

pub(super) struct Sweeper<'m> {
    model: &'m Model,
    score: &'m Score<'m>,
    forecast: Forecast,
    by_row: Matrix,
    /// The columns, with those joined that share a quadratic term.
    columns: Growth,
}

impl<'m> Sweeper<'m> {
    pub(super) fn new(model: &'m Model, score: &'m Score<'m>, forecast: Forecast) -> Self {
        let size = |column| Size::column(model, column, 0);
        let mut columns = Growth::new((0..model.columns().len()).map(size).collect(), Size::row);
        let below = model.hessian().entries().filter(|entry| entry.0 > entry.1);
        for (first, second, _) in below {
            columns.join([first, second].into_iter(), Size::default());
        }
        Self {
            model,
            score,
            forecast,
            by_row: model.matrix().transposed(),
            columns,
        }
    }

    /// The matrix with one column for each of the model's rows.
    pub(super) fn by_row(&self) -> &Matrix {
        &self.by_row
    }

    fn score(
        &self,
        blocks: Blocks,
        rest: Rest,
        coupling_rows: f64,
        binding_rows: f64,
    ) -> Option<f64> {
        (self.score)(&Shape {
            blocks,
            coupling_rows,
            binding_rows: binding_rows.max(0.0),
            forecast: self.forecast,
            crossings: rest.entries,
        })
    }

    /// Makes coupling rows of those above the best rank, unless they fit into one block anyway.
    pub(super) fn cut_rows(&self, ranks: &[u64]) -> Option<Decomposition> {
        let weight = |row: usize| self.forecast.weight(self.model.rows()[row]);
        let score = |rest: Rest, blocks| self.score(blocks, rest, rest.links, rest.weight);
        let mut grown = self.columns.grow_best(&self.by_row, ranks, weight, score)?;
        let rows = (0..ranks.len()).map(|row| {
            let mut blocks = self
                .by_row
                .column(row)
                .map(|(column, _)| grown.block(column));
            // An empty row can go anywhere.
            let first = blocks.next().unwrap_or(Some(usize::MAX))?;
            blocks.all(|block| block == Some(first)).then_some(first)
        });
        Some(numbered(rows.collect()))
    }

    /// Shares the longest columns between blocks. Rows with no other column become coupling rows.
    pub(super) fn cut_dense_columns(&self) -> Option<Decomposition> {
        let (matrix, hessian) = (self.model.matrix(), self.model.hessian());
        let length = |column| matrix.column(column).len() as u64;
        let ranks = Vec::from_iter((0..matrix.columns()).map(length));
        if hessian.entries().any(|(row, column, _)| row != column) {
            return None;
        }
        let rows = Growth::new(vec![Size::row(0); matrix.rows()], |entries| Size {
            entries: entries as f64,
            ..Size::default()
        });
        let has_dual_form = Size::of_model(self.model).is_linear();
        let copies = |rest: Rest, blocks: f64| match has_dual_form {
            true => rest.links,
            false => rest.entries.min(rest.links * blocks),
        };
        let score = |rest: Rest, blocks: Blocks| {
            let rows = copies(rest, blocks.count);
            self.score(blocks, rest, rows, rows)
        };
        let mut grown = rows.grow_best(matrix, &ranks, |_| 1.0, score)?;
        Some(numbered(
            (0..matrix.rows()).map(|row| grown.block(row)).collect(),
        ))
    }
}

/// Numbers the blocks from 1, and puts each empty row, marked `usize::MAX`, into the block before it.
fn numbered(mut rows: Vec<Option<usize>>) -> Decomposition {
    let mut last = (rows.iter().flatten().copied()).find(|&block| block != usize::MAX);
    for block in rows.iter_mut().filter(|block| block.is_some()) {
        last = block.filter(|&block| block != usize::MAX).or(last);
        *block = last;
    }
    let by_root = Decomposition::new(&rows, &[]);
    Decomposition::from_rows((0..rows.len()).map(|row| Some(by_root.row_block(row)? + 1)))
}

/// The links that are not yet added.
#[derive(Clone, Copy)]
struct Rest {
    links: f64,
    /// Their number, each counted by its weight.
    weight: f64,
    entries: f64,
}

/// Nodes that grow into blocks as links are added: columns linked by rows, or rows by columns.
#[derive(Clone)]
struct Growth {
    partition: Partition,
    /// By root. A set is a block once it has entries.
    sizes: Vec<Size>,
    blocks: Blocks,
    /// What a link with so many entries adds to its block.
    link_size: fn(usize) -> Size,
}

impl Growth {
    fn new(sizes: Vec<Size>, link_size: fn(usize) -> Size) -> Self {
        let mut blocks = Blocks::default();
        (sizes.iter().filter(|size| size.entries > 0.0)).for_each(|&size| blocks.add(size));
        Self {
            partition: Partition::new(sizes.len()),
            sizes,
            blocks,
            link_size,
        }
    }

    fn block(&mut self, node: usize) -> Option<usize> {
        Some(self.partition.root(node)).filter(|&root| self.sizes[root].entries > 0.0)
    }

    /// Makes one block of the nodes' sets, and enlarges it by `size`.
    fn join(&mut self, mut nodes: impl Iterator<Item = usize>, mut size: Size) {
        let Some(first) = nodes.next() else { return };
        let mut root = self.partition.root(first);
        size.add(self.take(root));
        for node in nodes {
            if let Some((kept, gone)) = self.partition.join(root, node) {
                size.add(self.take(if kept == root { gone } else { kept }));
                root = kept;
            }
        }
        self.sizes[root] = size;
        self.blocks.add(size);
    }

    fn take(&mut self, root: usize) -> Size {
        let size = self.sizes[root];
        if size.entries > 0.0 {
            self.blocks.remove(size);
        }
        size
    }

    fn add_link(&mut self, links: &Matrix, link: usize) {
        let nodes = links.column(link).map(|(node, _)| node);
        let size = (self.link_size)(nodes.len());
        self.join(nodes, size);
    }

    /// The state after all links up to the rank with the best score.
    fn grow_best(
        &self,
        links: &Matrix,
        ranks: &[u64],
        weight: impl Fn(usize) -> f64,
        score: impl Fn(Rest, Blocks) -> Option<f64>,
    ) -> Option<Self> {
        let mut order = Vec::from_iter(0..ranks.len());
        order.sort_by_key(|&link| ranks[link]);
        let mut rest = Rest {
            links: ranks.len() as f64,
            weight: (0..ranks.len()).map(&weight).sum(),
            entries: links.nonzeros() as f64,
        };
        let (mut grown, mut best) = (self.clone(), None);
        for equals in order.chunk_by(|&a, &b| ranks[a] == ranks[b]) {
            for &link in equals {
                grown.add_link(links, link);
                rest.links -= 1.0;
                rest.weight -= weight(link);
                rest.entries -= links.column(link).len() as f64;
            }
            if grown.blocks.has_giant(grown.blocks.entries + rest.entries) {
                break;
            }
            if let Some(score) = score(rest, grown.blocks)
                && best.is_none_or(|(most, _)| score > most)
            {
                best = Some((score, ranks.len() - rest.links as usize));
            }
        }
        let (_, added) = best?;
        let mut grown = self.clone();
        // In this order the links lie next to each other in memory.
        order[..added].sort_unstable();
        (order[..added].iter()).for_each(|&link| grown.add_link(links, link));
        Some(grown)
    }
}
