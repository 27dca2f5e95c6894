//! The model that `solve` and `inspect` are given.

use std::path::{Path, PathBuf};

use levelcut::program::{self, Decomposition, Model};

use crate::shell::{Failure, Relaxation, warn};

/// The files that make up a model, and how to take its integers.
#[derive(clap::Args)]
pub(crate) struct Input {
    /// An MPS, QPS or CPLEX LP file, or for `solve` a part of an SMPS program: plain, gzip or bzip2
    pub(crate) file: PathBuf,
    /// The blocks, as a .dec file or DIP's .block file [default: detected]
    #[arg(long, value_name = "FILE")]
    pub(crate) dec: Option<PathBuf>,
    /// Solve the model as one block, without any decomposition
    #[arg(long, conflicts_with = "dec")]
    pub(crate) one_block: bool,
    /// Maximise the objective, whatever the file says
    #[arg(long, visible_alias = "maximise", conflicts_with = "minimize")]
    pub(crate) maximize: bool,
    /// Minimise the objective, whatever the file says
    #[arg(long, visible_alias = "minimise")]
    pub(crate) minimize: bool,
    /// Treat integer columns as continuous
    #[arg(long)]
    pub(crate) relax: bool,
}

impl Input {
    /// The sense that a flag sets.
    pub(crate) fn sense(&self) -> Option<program::Sense> {
        let maximise = self.maximize.then_some(program::Sense::Maximise);
        maximise.or(self.minimize.then_some(program::Sense::Minimise))
    }

    /// Reads the files, passes on their warnings, and tells what stands in for integer columns.
    pub(crate) fn read(
        &self,
    ) -> Result<(Model, Option<Decomposition>, Option<Relaxation>), Failure> {
        let model = Model::read(&self.file).map_err(Failure::input)?;
        let model = self.sense().into_iter().fold(model, Model::with_sense);
        let read = |path: &Path| Decomposition::read(path, &model).map_err(Failure::input);
        let decomposition = self.dec.as_deref().map(read).transpose()?;
        let decomposition =
            decomposition.or_else(|| self.one_block.then(|| Decomposition::whole(&model)));
        let more = decomposition.iter().flat_map(Decomposition::warnings);
        model.warnings().iter().chain(more).for_each(warn);
        Ok(match (model.has_integers(), self.relax) {
            (false, _) => (model, decomposition, None),
            (true, false) => (model, decomposition, Some(Relaxation::ConvexHull)),
            (true, true) => (model.relaxed(), decomposition, Some(Relaxation::Continuous)),
        })
    }

    /// Names the file in a refusal of its model.
    pub(crate) fn blame(&self, error: levelcut::Error) -> Failure {
        match error {
            levelcut::Error::Invalid(cause) => {
                Failure::input(format_args!("{}: {cause}", self.file.display()))
            }
            error => error.into(),
        }
    }
}
