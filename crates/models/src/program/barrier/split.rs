//! The nodes of each block and of the border, in the order in which they are eliminated.
//!
//! A block eliminates its columns first. What remains are its normal equations, which are positive
//! semidefinite, and so need no pivoting.

use levelcut_core::parallel::prelude::*;
use levelcut_formats::Model;

use super::front::{Entry, Front};
use super::lists::Lists;
use super::order::minimum_degree;
use super::reduced::Reduced;
use super::system::System;

/// A column with so many times the average number of entries would make the normal equations dense.
/// It joins the border even if only one block uses it.
const DENSE_COLUMN: usize = 20;
/// The factors and the Schur complements may hold this many numbers for each entry of the model,
const MOST_FILL: usize = 200;
/// and this many in any case.
const LEAST_ROOM: usize = 1 << 22;

/// A column of the model, or a row, counted on from the last column.
pub(super) type Node = u32;

/// What a block holds before it is ordered.
#[derive(Default)]
struct Share {
    columns: Vec<Node>,
    rows: Vec<Node>,
    /// `(own node, node of the border, value)`.
    outer: Vec<Entry>,
}

/// The nodes of each block and then those of the border, and their system. `None` if that would take
/// too much memory. `row_blocks` are below `blocks`, or equal to it for a coupling row.
pub(super) fn split(
    model: &Model,
    reduced: &Reduced,
    row_blocks: &[u32],
    blocks: usize,
) -> Option<(Vec<Vec<Node>>, System)> {
    let (matrix, first_row) = (model.matrix(), model.columns().len());
    let entries = |column: usize| {
        let entries = matrix.column(column);
        let kept = entries.filter(|entry| reduced.rows[entry.0].is_some());
        kept.map(move |(row, value)| (first_row + row, value))
    };
    let homes = homes(model, reduced, row_blocks, blocks as u32);
    let mut shares = Vec::from_iter((0..=blocks).map(|_| Share::default()));
    let mut places = vec![0; homes.len()];
    for (node, home) in homes.iter().enumerate() {
        let Some(share) = home.map(|home| &mut shares[home as usize]) else {
            continue;
        };
        let list = match node < first_row {
            true => &mut share.columns,
            false => &mut share.rows,
        };
        places[node] = list.len() as u32;
        list.push(node as Node);
    }
    let mut border = shares.pop()?;
    (border.rows.iter()).for_each(|&row| places[row as usize] += border.columns.len() as u32);
    for &column in &border.columns {
        for (row, value) in entries(column as usize) {
            let share = shares.get_mut(homes[row]? as usize);
            let outer = share.map_or(&mut border.outer, |share| &mut share.outer);
            outer.push((row as Node, column, value));
        }
    }
    let is_border = |node: usize| homes[node] == Some(blocks as u32);
    let touched = shares.par_iter_mut().map(|share| {
        for &column in &share.columns {
            let coupling = entries(column as usize).filter(|entry| is_border(entry.0));
            (share.outer).extend(coupling.map(|(row, value)| (column, row as Node, value)));
        }
        let mut touched = Vec::from_iter(share.outer.iter().map(|own| places[own.1 as usize]));
        touched.sort_unstable();
        touched.dedup();
        touched
    });
    let touched: Vec<Vec<u32>> = touched.collect();
    let room = LEAST_ROOM + MOST_FILL * matrix.nonzeros();
    if touched.iter().map(|own| own.len().pow(2)).sum::<usize>() > room {
        return None;
    }

    let is_equation = |node: Node| {
        (reduced.rows[node as usize - first_row]).is_some_and(|limits| limits.0 >= limits.1)
    };
    let (border_nodes, ranks) = order_border(&border, &touched, &places, is_equation);
    let rank = |node: Node| ranks[places[node as usize] as usize];
    let front = |(share, touched): (&Share, &Vec<u32>)| {
        let (mut cliques, mut values) = (Lists::new(), Vec::new());
        for &column in &share.columns {
            let own = entries(column as usize).filter(|entry| !is_border(entry.0));
            cliques.push(own.clone().map(|entry| places[entry.0]));
            values.extend(own.map(|entry| entry.1));
        }
        let order = minimum_degree(share.rows.len(), &cliques);
        let positions = inverse(&order, share.columns.len());
        let inner = (cliques.pairs().zip(values))
            .map(|((column, row), value)| (positions[row as usize], column as u32, value));
        let mut border = Vec::from_iter(touched.iter().map(|&place| ranks[place as usize]));
        border.sort_unstable();
        let outer = share.outer.iter().map(|&(own, other, value)| {
            let position = match places[own as usize] {
                place if (own as usize) < first_row => place,
                place => positions[place as usize],
            };
            let place = border.partition_point(|&node| node < rank(other));
            (position, place as u32, value)
        });
        let rows = order.iter().map(|&row| share.rows[row]);
        let nodes = Vec::from_iter(share.columns.iter().copied().chain(rows));
        let (inner, outer) = (Vec::from_iter(inner), Vec::from_iter(outer));
        let room = LEAST_ROOM / blocks + MOST_FILL * (inner.len() + outer.len());
        let front = Front::new(signs(&nodes, first_row), (&inner, &outer), border, room)?;
        Some((nodes, front))
    };
    let built: Option<Vec<_>> = shares.par_iter().zip(&touched).map(front).collect();
    let (mut nodes, fronts): (Vec<_>, Vec<_>) = built?.into_iter().unzip();
    let entries = Vec::from_iter(border.outer.iter().map(|&(row, column, value)| {
        (
            rank(row).max(rank(column)),
            rank(row).min(rank(column)),
            value,
        )
    }));
    let system = System::new(fronts, signs(&border_nodes, first_row), &entries, room)?;
    nodes.push(border_nodes);
    Some((nodes, system))
}

/// The block of each node that stays. A row with no column of its own block joins the border.
fn homes(model: &Model, reduced: &Reduced, row_blocks: &[u32], border: u32) -> Vec<Option<u32>> {
    let matrix = model.matrix();
    let longest = DENSE_COLUMN * matrix.nonzeros().div_ceil(matrix.columns().max(1));
    let own_rows = |column: usize| {
        let rows = matrix.column(column).map(|entry| entry.0);
        rows.filter(|&row| reduced.rows[row].is_some() && row_blocks[row] != border)
    };
    let home = |column: usize| {
        let blocks = own_rows(column).map(|row| row_blocks[row]);
        let only = blocks.reduce(|a, b| if a == b { a } else { border });
        let only = only.filter(|_| matrix.column(column).len() <= longest);
        reduced.stays(column).then_some(only.unwrap_or(border))
    };
    let mut homes: Vec<_> = (0..matrix.columns()).into_par_iter().map(home).collect();
    homes.extend(reduced.rows.iter().map(|row| row.map(|_| border)));
    for column in 0..matrix.columns() {
        if let Some(block) = homes[column].filter(|&block| block != border) {
            own_rows(column).for_each(|row| homes[matrix.columns() + row] = Some(block));
        }
    }
    homes
}

/// The border's nodes in their order, and the rank in it of each place. An equation that no block
/// touches has nothing on its diagonal at first, and so waits for its columns.
fn order_border(
    border: &Share,
    touched: &[Vec<u32>],
    places: &[u32],
    is_equation: impl Fn(Node) -> bool,
) -> (Vec<Node>, Vec<u32>) {
    let nodes = [&border.columns[..], &border.rows].concat();
    let (mut cliques, mut is_touched) = (Lists::new(), vec![false; nodes.len()]);
    for own in touched {
        cliques.push(own.iter().copied());
        (own.iter()).for_each(|&place| is_touched[place as usize] = true);
    }
    let pairs = (border.outer.iter()).map(|own| [places[own.0 as usize], places[own.1 as usize]]);
    pairs.clone().for_each(|pair| cliques.push(pair));
    let mut order = minimum_degree(nodes.len(), &cliques);
    let mut ranks = inverse(&order, 0);
    let waits =
        |&[row, _]: &[u32; 2]| !is_touched[row as usize] && is_equation(nodes[row as usize]);
    for [row, column] in pairs.filter(waits) {
        ranks[row as usize] = ranks[row as usize].max(ranks[column as usize]);
    }
    // Among equals the column comes first, because columns have the lower places.
    order.sort_unstable_by_key(|&place| (ranks[place], place));
    let ordered = order.iter().map(|&place| nodes[place]).collect();
    (ordered, inverse(&order, 0))
}

/// The position of each number in `order`, counted from `first`.
fn inverse(order: &[usize], first: usize) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    for (position, &number) in order.iter().enumerate() {
        positions[number] = (first + position) as u32;
    }
    positions
}

fn signs(nodes: &[Node], first_row: usize) -> Vec<f64> {
    let sign = |&node: &Node| {
        if (node as usize) < first_row {
            -1.0
        } else {
            1.0
        }
    };
    nodes.iter().map(sign).collect()
}
