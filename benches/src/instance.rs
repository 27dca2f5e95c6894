//! The data of a case, in memory.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use levelcut::portfolio::{Firm, Portfolio};
use levelcut::power::System;
use levelcut::program::{Decomposition, Model};
use levelcut::stochastic::TwoStage;

use crate::case::{Case, Input, Suite};
use crate::generate::{self, Market, Structured};
use crate::{Result, SEED, files, whole};

pub(crate) enum Instance {
    Power {
        system: System,
        relax: bool,
    },
    Portfolio(Box<Portfolio<'static>>),
    Firm(Firm<'static>),
    /// Without a decomposition the structure is detected.
    Model(Box<Model>, Option<Decomposition>),
    /// With the size of its sample, unless all scenarios count.
    TwoStage(Box<TwoStage>, Option<usize>),
    /// A file to read, and the model that it was written from.
    Mps(PathBuf, Box<Model>),
    Csv(Box<Market>),
}

impl Instance {
    /// Reads from the folder `data`, and writes what is to be read later into `scratch`.
    pub(crate) fn load(case: &Case, data: &Path, scratch: &Path) -> Result<Self> {
        use Input::{File as Path, Sizes};

        let structured =
            |made: Structured| Self::Model(made.model.into(), Some(made.decomposition));
        Ok(match (case.suite, &case.input) {
            (Suite::Hull | Suite::Relax, input) => Self::Power {
                system: system(input, data)?,
                relax: case.suite == Suite::Relax,
            },
            (Suite::Mps, input) => {
                let model = whole::from_program(system(input, data)?.whole_program(true)?)?;
                let path = scratch.join("whole.mps");
                whole::write_mps(&model, &mut BufWriter::new(File::create(&path)?))?;
                Self::Mps(path, model.into())
            }
            (Suite::Portfolio, Sizes(n)) => {
                Self::Portfolio(Portfolio::generate(n[0], n[1], SEED).into())
            }
            (Suite::Csv, Sizes(n)) => Self::Csv(Market::write(n[0], n[1], SEED, scratch)?.into()),
            (Suite::Accounts, Sizes(n)) => Self::Firm(Firm::generate(n[0], n[1], n[2], SEED)),
            (Suite::Flow, Sizes(n)) => structured(generate::flow(n[0], SEED)),
            (Suite::Stochastic, Sizes(n)) => structured(generate::stochastic(n[0], SEED)),
            (Suite::Production, Sizes(n)) => structured(generate::production(n[0], SEED)),
            (Suite::Dec | Suite::Detect, Path(path)) => {
                let path = data.join(path);
                let model = Model::read(&path)?.relaxed();
                let read = || Decomposition::read(files::decomposition(&path), &model);
                let decomposition = (case.suite == Suite::Dec).then(read).transpose()?;
                Self::Model(model.into(), decomposition)
            }
            (Suite::Smps, Path(path) | Input::Sample(path, _)) => Self::TwoStage(
                TwoStage::read(data.join(path))?.relaxed().into(),
                case.size(),
            ),
            _ => return Err(format!("{case} is no case").into()),
        })
    }

    /// The model that the peers are given.
    pub(crate) fn into_whole(self) -> Result<Model> {
        match self {
            Self::Power { system, .. } => whole::from_program(system.whole_program(true)?),
            Self::Portfolio(portfolio) => whole::from_program(portfolio.to_program()?),
            Self::Firm(firm) => whole::from_program(firm.to_program()?),
            Self::Model(model, _) | Self::Mps(_, model) => Ok(*model),
            Self::Csv(_) | Self::TwoStage(..) => Err("no peer reads these files".into()),
        }
    }
}

fn system(input: &Input, data: &Path) -> Result<System> {
    Ok(match input {
        Input::Sizes(sizes) => System::generate(sizes[0], sizes[1], SEED),
        Input::File(path) | Input::Sample(path, _) => System::read(data.join(path))?,
    })
}
