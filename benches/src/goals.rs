//! The project's goals for speed, memory and scaling, each measured and judged.

use clap::ValueEnum;

use crate::case::{Case, Input, Suite};
use crate::peer::Peer;
use crate::results::Target::{AtLeast, AtMost};
use crate::results::{Attempt, Finding, OURS, Target};
use crate::session::Session;
use crate::{Result, files, suites};

/// The peers of the goals that name HiGHS and Clarabel.
const HIGHS_AND_CLARABEL: [Peer; 4] = [
    Peer::HighsSimplex,
    Peer::HighsHipo,
    Peer::Clarabel,
    Peer::HighsIpx,
];
/// OSQP is left out of the goals on LPs, where it is far from the accuracy when the others finish.
const LINEAR: [Peer; 5] = [
    Peer::Piqp,
    Peer::HighsSimplex,
    Peer::HighsHipo,
    Peer::Clarabel,
    Peer::HighsIpx,
];
/// Peers run this much longer than it takes to decide a goal.
const MARGIN: f64 = 1.1;
/// Peers get at least so many seconds, which gives the true ratio on small models.
const LEAST_CAP: f64 = 15.0;
const MIB: f64 = 1024.0 * 1024.0;

/// A group of goals that can be measured alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Goal {
    /// 100,000 assets against the peers, and the CSV files of as many.
    Portfolio,
    /// A million assets: time in plain sweeps, and memory.
    Million,
    /// The first ferc file of --data: convex-hull prices and the LP relaxation.
    Ferc,
    /// The same for ca.
    Ca,
    /// Convex-hull prices of rts_gmlc.
    Rts,
    /// 200 accounts of 500 assets against the peers.
    Accounts,
    /// The large multicommodity flow against the peers.
    Flow,
    /// The large stochastic LP against the peers.
    Stochastic,
    /// The large QP against the peers.
    Production,
    /// Ten times the blocks in every suite, and a horizon of a week.
    Sizes,
    /// Two threads against one, and the forecast for 64.
    Threads,
    /// The MPS reader against HiGHS's, on ferc's LP.
    Mps,
    /// Models of ten blocks, which suit the peers better. They are shown, but not judged.
    Small,
    /// Every model file of --data without its .dec; slow, and so only on request.
    Files,
}

/// Measures the goals, or all but [`Goal::Files`] if none is given. A `shrink` above 1 divides all
/// sizes and puts generated fleets in the place of the public ones, which tries the harness out.
pub fn measure(session: &mut Session, goals: &[Goal], shrink: usize) -> Result<()> {
    let all = Goal::value_variants()
        .iter()
        .filter(|&&goal| goal != Goal::Files);
    let goals = if goals.is_empty() {
        all.copied().collect()
    } else {
        goals.to_vec()
    };
    session.need_peers()?;
    let mut judge = Judge { session, shrink };
    goals.into_iter().try_for_each(|goal| judge.measure(goal))
}

struct Judge<'a> {
    session: &'a mut Session,
    shrink: usize,
}

impl Judge<'_> {
    fn measure(&mut self, goal: Goal) -> Result<()> {
        let large = suites::large().map(|case| case.shrunk(self.shrink));
        let [hull, relax, million, accounts, flow, stochastic, production] = &large;
        let (all, quadratic) = (Peer::value_variants(), &[Peer::Piqp, Peer::Clarabel]);
        match goal {
            Goal::Portfolio => {
                let case = Case::sized(Suite::Portfolio, &[100_000]).shrunk(self.shrink);
                self.race(&[(&case, 2000.0)], quadratic)?;
                self.ratio(&case, 300.0)?;
                let csv = case.in_suite(Suite::Csv);
                let seconds = self.ours(&csv)?.map(|run| run.seconds);
                self.find(&csv, "seconds", AtMost(1.0), seconds)
            }
            Goal::Million => self.million(million),
            Goal::Ferc => self.fleet("ferc", 30.0, Some(4.0)),
            Goal::Ca => self.fleet("ca", 15.0, Some(1.5)),
            Goal::Rts => self.fleet("rts_gmlc", 5.0, None),
            Goal::Accounts => self.beat(accounts, quadratic, 10.0),
            Goal::Flow => self.beat(flow, &LINEAR, 5.0),
            Goal::Stochastic => self.beat(stochastic, &LINEAR, 5.0),
            Goal::Production => self.beat(production, all, 5.0),
            Goal::Sizes => {
                large.iter().try_for_each(|case| self.growth(case))?;
                let week = Case::sized(Suite::Hull, &[1000, 168]).shrunk(self.shrink);
                let solved = self.ours(&week)?.map(|_| 168.0);
                self.find(&week, "hours of horizon solved", AtLeast(168.0), solved)
            }
            Goal::Threads => {
                for case in [hull, accounts, flow, stochastic, production] {
                    self.speed_up(case, 1.8)?;
                }
                [hull, stochastic]
                    .into_iter()
                    .try_for_each(|case| self.forecast(case))
            }
            Goal::Mps => match self.public_fleet("ferc")? {
                Some(ferc) => self.beat(&ferc.in_suite(Suite::Mps), &[Peer::HighsReader], 1.0),
                None => Ok(()),
            },
            Goal::Small => {
                let accounts = &Case::sized(Suite::Accounts, &[10, 100]);
                let small =
                    [relax, accounts, flow, stochastic, production].map(|case| case.resized(10));
                small
                    .iter()
                    .try_for_each(|case| self.race(&[(case, 1.0)], all))
            }
            Goal::Files => self.files(),
        }
    }

    fn fleet(&mut self, family: &str, hull_ratio: f64, relax_ratio: Option<f64>) -> Result<()> {
        let Some(hull) = &self.public_fleet(family)? else {
            return Ok(());
        };
        let relax = &hull.in_suite(Suite::Relax);
        self.race(
            &[(hull, hull_ratio), (relax, relax_ratio.unwrap_or(1.0))],
            &HIGHS_AND_CLARABEL,
        )?;
        self.ratio(hull, hull_ratio)?;
        self.memory(hull, 300.0)?;
        if let Some(relax_ratio) = relax_ratio {
            self.ratio(relax, relax_ratio)?;
            self.memory(relax, 1536.0)?;
        }
        match family {
            "ferc" => self.speed_up(relax, 1.7),
            _ => Ok(()),
        }
    }

    /// The first file in a folder of this name.
    fn public_fleet(&self, family: &str) -> Result<Option<Case>> {
        if self.shrink > 1 {
            return Ok(Some(Case::sized(Suite::Hull, &[1000]).shrunk(self.shrink)));
        }
        let cases = self
            .session
            .data()
            .map(|data| files::cases(&data))
            .transpose()?;
        let is_member = |case: &Case| match &case.input {
            Input::File(path) => {
                case.suite == Suite::Hull && path.iter().any(|part| part == family)
            }
            Input::Sizes(_) => false,
        };
        let found = cases.into_iter().flatten().find(is_member);
        if found.is_none() {
            eprintln!("skipped: --data names no folder that holds pglib-uc's {family}/");
        }
        Ok(found)
    }

    fn million(&mut self, case: &Case) -> Result<()> {
        let ours = self.ours(case)?;
        let sweeps = ours
            .as_ref()
            .and_then(|run| Some(run.seconds / run.sample.as_ref()?.plain_sweep?));
        self.find(
            case,
            "time in plain sweeps over the exposures",
            AtMost(60.0),
            sweeps,
        )?;
        let Input::Sizes(sizes) = &case.input else {
            return Ok(());
        };
        let exposures = (sizes.iter().product::<usize>() * size_of::<f64>()) as f64 / MIB;
        let memory = ours.and_then(|run| Some(run.peak_mib? / exposures));
        self.find(
            case,
            "peak memory over that of the exposures",
            AtMost(1.5),
            memory,
        )
    }

    /// No model that takes the peers over a second may take us more than 1.5 times as long.
    fn files(&mut self) -> Result<()> {
        const SLOWER: f64 = 1.5;
        let data = self.session.data().ok_or("the goal `files` needs --data")?;
        for case in files::cases(&data)?
            .iter()
            .filter(|case| matches!(case.suite, Suite::Dec | Suite::Detect))
        {
            let case = &case.in_suite(Suite::Detect);
            self.ours(case)?;

            let record = self.session.results.get(case, OURS, self.session.threads);
            let seconds = record.map_or(0.0, |record| record.median.seconds);

            if seconds > SLOWER {
                self.session.peers(case, &HIGHS_AND_CLARABEL, seconds)?;
                let comparison = self.session.results.comparison(case, self.session.threads);
                if comparison.is_some_and(|comparison| comparison.peer.median.seconds > 1.0) {
                    self.ratio(case, 1.0 / SLOWER)?;
                }
            }
        }
        Ok(())
    }

    fn beat(&mut self, case: &Case, peers: &[Peer], ratio: f64) -> Result<()> {
        self.race(&[(case, ratio)], peers)?;
        self.ratio(case, ratio)
    }

    /// Runs the peers for as long as it takes to show each ratio. The cases share a whole model.
    fn race(&mut self, aims: &[(&Case, f64)], peers: &[Peer]) -> Result<()> {
        let mut cap = LEAST_CAP / self.shrink as f64;
        for (case, ratio) in aims {
            cap = cap.max(
                self.ours(case)?
                    .map_or(0.0, |run| MARGIN * ratio * run.seconds),
            );
        }
        self.session.peers(aims[0].0, peers, cap)
    }

    fn ratio(&mut self, case: &Case, least: f64) -> Result<()> {
        let comparison = self.session.results.comparison(case, self.session.threads);
        self.session.find(Finding {
            case: case.clone(),
            what: "times faster than the fastest peer".to_owned(),
            target: AtLeast(least),
            figure: comparison.and_then(|comparison| comparison.ratio()),
            is_open: comparison.is_some_and(|comparison| comparison.is_open()),
        })
    }

    fn memory(&mut self, case: &Case, most: f64) -> Result<()> {
        let peak = self.ours(case)?.and_then(|run| run.peak_mib);
        self.find(case, "peak memory in MiB", AtMost(most), peak)
    }

    fn growth(&mut self, case: &Case) -> Result<()> {
        let runs = self.ours(&case.shrunk(10))?.zip(self.ours(case)?);
        let time = runs
            .as_ref()
            .map(|(small, large)| large.seconds / small.seconds);
        self.find(
            case,
            "time over that at a tenth of the size",
            AtMost(12.0),
            time,
        )?;
        let memory = runs.and_then(|(small, large)| Some(large.peak_mib? / small.peak_mib?));
        self.find(
            case,
            "memory over that at a tenth of the size",
            AtMost(12.0),
            memory,
        )
    }

    fn speed_up(&mut self, case: &Case, least: f64) -> Result<()> {
        let runs = self.session.ours(case, 1)?.zip(self.session.ours(case, 2)?);
        let figure = runs.map(|(one, two)| one.seconds / two.seconds);
        self.find(case, "speed-up on two threads", AtLeast(least), figure)
    }

    fn forecast(&mut self, case: &Case) -> Result<()> {
        let figure = self
            .session
            .results
            .forecast(case)
            .map(|forecast| forecast.with_master(64));
        self.find(
            case,
            "speed-up on 64 workers, simulated",
            AtLeast(25.0),
            figure,
        )
    }

    fn ours(&mut self, case: &Case) -> Result<Option<Attempt>> {
        self.session.ours(case, self.session.threads)
    }

    fn find(&mut self, case: &Case, what: &str, target: Target, figure: Option<f64>) -> Result<()> {
        let (case, what) = (case.clone(), what.to_owned());
        self.session.find(Finding {
            case,
            what,
            target,
            figure,
            is_open: false,
        })
    }
}
