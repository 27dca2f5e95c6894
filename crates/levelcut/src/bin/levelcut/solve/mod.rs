//! `levelcut solve`: an MPS, QPS or LP model, or a two-stage program in SMPS form.

mod integer;
mod result;
mod two_stage;

use std::process::ExitCode;
use std::time::Instant;

use levelcut::program::Solver;
use levelcut::stochastic::is_smps;

use crate::model_files::Input;
use crate::shell::{Failure, Flags, Job, warn};
use crate::{inspect, pictures};
use result::{Details, outcome, sense};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// Give the duals of the rows inside continuous blocks too
    #[arg(long)]
    all_duals: bool,
    #[command(flatten)]
    integer: integer::Flags,
    #[command(flatten)]
    sampling: two_stage::Sampling,
    #[command(flatten)]
    flags: Flags,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Failure> {
    let job = Job::start(&args.flags)?;
    if is_smps(&args.input.file) {
        return two_stage::run(args, &job);
    } else if args.sampling.is_given() {
        let cause =
            "--scenarios needs a two-stage program; name its .cor, .tim, .sto or .smps file";
        return Err(Failure::input(format_args!(
            "{}: {cause}",
            args.input.file.display()
        )));
    }
    let (model, mut decomposition, relaxation) = job.on_pool(|| args.input.read())?;
    job.note(inspect::sizes(&model));
    job.note(inspect::Ranges::of(&model));
    let blame = |error| args.input.blame(error);
    let began = Instant::now();
    let solver = match &decomposition {
        Some(decomposition) => job
            .on_pool(|| Solver::new(&model, decomposition))
            .map_err(blame)?,
        None => {
            let (solver, structure) = job.on_pool(|| Solver::detect(&model)).map_err(blame)?;
            match structure {
                Some(structure) => {
                    job.note(format_args!("blocks found by {}", structure.clue));
                    decomposition = Some(structure.decomposition);
                }
                None if model.has_integers() => job.note("solving the integer model as one block"),
                None => warn("no structure found that would save time; solving as one block"),
            }
            solver
        }
    };
    job.note(inspect::structure(&solver));
    let (mut settings, set_up) = (job.settings().clone(), began.elapsed().as_secs_f64());
    settings.time_limit = settings.time_limit.map(|limit| (limit - set_up).max(0.0));
    let solver = solver.with_all_duals(args.all_duals);
    if solver.takes_barrier(&settings) {
        job.note("solving by the barrier method, block by block");
    }
    let run = job.run(sense(&model));
    if let Some(search) = args.integer.search() {
        let solved = solver.solve_integer(&settings, &search, run);
        let mut solved = solved.map_err(blame)?;
        solved.seconds += set_up;
        job.charts(|| vec![pictures::structure(&model, decomposition.as_ref())]);
        return integer::finish(&job, (&model, relaxation), &solved, None);
    }
    let solved = solver.solve_with(&settings, run).map_err(blame)?;
    if solved.blocks < solver.blocks().len() {
        warn("the detected blocks did not converge; the model was solved as one block");
    }

    let mut outcome = outcome(&model, &solved, relaxation);
    outcome.seconds.total += set_up;
    let details = Details::new(&model, &solved);
    details.write_tables(&job)?;
    job.charts(|| vec![pictures::structure(&model, decomposition.as_ref())]);
    job.finish(&outcome, &details)
}
