//! What tells the checkpoints of different models apart.

use crate::coupling::Coupling;
use crate::error::Error;
use crate::fingerprint::fingerprint;
use crate::oracle::Oracle;

/// What a checkpoint must match to be of use to a solve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    pub(super) digest: u64,
    /// The digest without the objective's constant, which version 0.1.0 left out of CVXPY's models.
    pub(super) digest_without_constant: u64,
    pub(super) rows: usize,
    pub(super) blocks: usize,
}

impl Identity {
    /// The digest is part of the format, so it names its fields one by one.
    pub(crate) fn new(coupling: &Coupling, oracle: &dyn Oracle) -> Result<Self, Error> {
        let blocks = Vec::from_iter((0..oracle.blocks()).map(|block| oracle.fingerprint(block)));
        if let Some(block) = blocks.iter().position(|&digest| digest == 0) {
            return Err(Error::Invalid(format!(
                "block {} has no fingerprint, so its checkpoint could pass for another model's; \
                 give the block a `fingerprint` method",
                oracle.name(block)
            )));
        }
        let rows = Vec::from_iter(coupling.rows.iter().map(|row| (row.lower, row.upper)));
        let columns = Vec::from_iter(coupling.columns.iter().map(|column| {
            let entries = (&column.entries.index, &column.entries.value);
            (column.cost, column.lower, column.upper, entries)
        }));
        Ok(Self {
            digest: fingerprint(&(&rows, &columns, coupling.constant, &blocks)),
            digest_without_constant: fingerprint(&(&rows, &columns, 0.0_f64, &blocks)),
            rows: rows.len(),
            blocks: blocks.len(),
        })
    }
}
