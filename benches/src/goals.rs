//! The project's goals for speed, memory and scaling, each measured and judged.

use std::path::Path;

use clap::ValueEnum;

use crate::case::{Case, Input, Suite};
use crate::peer::Peer;
use crate::replay::SERVER;
use crate::results::Target::{AtLeast, AtMost};
use crate::results::{Attempt, Finding, Target};
use crate::session::Session;
use crate::{Result, files};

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
/// Peers may run this many times longer than it takes to decide a goal,
const MARGIN: f64 = 10.0;
/// and at least so many seconds.
const LEAST_CAP: f64 = 60.0;
/// The scenarios that are drawn from `storm`.
const SCENARIOS: usize = 20_000;
const MIB: f64 = 1024.0 * 1024.0;

/// A group of goals that can be measured alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Goal {
    /// Two threads against one, and the forecast for 64: on storm, planar300 and zones-year of
    /// --data, on 100,000 units and on 2,000 accounts.
    Threads,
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
    /// A generated multicommodity flow against the peers.
    Flow,
    /// A generated stochastic LP against the peers.
    Stochastic,
    /// A generated QP against the peers.
    Production,
    /// Ten times the blocks in every suite, and a horizon of a week.
    Sizes,
    /// The MPS reader against HiGHS's, on ferc's LP.
    Mps,
    /// Models of ten blocks, which suit the peers better. They are shown, but not judged.
    Small,
    /// Every model file of --data without its .dec, and every SMPS program, against the peers.
    Files,
}

/// The large case of every generated suite. A tenth of it is still solved by the same algorithm:
/// either both start from a sample of the blocks, or neither does.
pub(crate) fn large() -> [Case; 7] {
    [
        Case::sized(Suite::Hull, &[100_000]),
        Case::sized(Suite::Relax, &[1000]),
        Case::sized(Suite::Portfolio, &[1_000_000, 100]),
        Case::sized(Suite::Accounts, &[2000]),
        Case::sized(Suite::Flow, &[1000]),
        Case::sized(Suite::Stochastic, &[3000]),
        Case::sized(Suite::Production, &[5000]),
    ]
}

/// Measures the given goals. Without any it measures all, with the public flows and stochastic programs
/// in the place of generated ones if there is a data folder. A `shrink` above 1 divides all sizes and
/// puts generated fleets in the place of the public ones, which tries the harness out.
pub fn measure(session: &mut Session, goals: &[Goal], shrink: usize) -> Result<()> {
    let has_data = session.data().is_some();
    let all = Goal::value_variants().iter().filter(|goal| match goal {
        Goal::Files => has_data,
        Goal::Flow | Goal::Stochastic => !has_data,
        _ => true,
    });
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
        let shrink = self.shrink;
        let large = large().map(|case| case.shrunk(shrink));
        let [hull, relax, million, accounts, flow, stochastic, production] = &large;
        let (all, sized) = (Peer::value_variants(), |case: &Case, size| {
            case.resized(size / shrink)
        });
        let quadratic = &[Peer::Piqp, Peer::Clarabel, Peer::Osqp];
        match goal {
            Goal::Portfolio => {
                let case = Case::sized(Suite::Portfolio, &[100_000]).shrunk(self.shrink);
                self.race(&[(&case, 300.0)], quadratic)?;
                self.ratio(&case, 300.0)?;
                let csv = case.in_suite(Suite::Csv);
                let seconds = self.ours(&csv)?.map(|run| run.seconds);
                self.find(&csv, "seconds", AtMost(1.0), seconds)
            }
            Goal::Million => self.million(million),
            Goal::Ferc => self.fleet("ferc", 30.0, Some(4.0)),
            Goal::Ca => self.fleet("ca", 15.0, Some(1.5)),
            Goal::Rts => self.fleet("rts_gmlc", 5.0, None),
            Goal::Accounts => self.beat(&sized(accounts, 200), quadratic, 10.0),
            Goal::Flow => self.beat(flow, &LINEAR, 5.0),
            Goal::Stochastic => self.beat(&sized(stochastic, 1000), &LINEAR, 5.0),
            Goal::Production => self.beat(&sized(production, 1000), all, 5.0),
            Goal::Sizes => {
                let storm = self.storm()?;
                (storm.iter().chain(&large)).try_for_each(|case| self.growth(case))?;
                let week = Case::sized(Suite::Hull, &[1000, 168]).shrunk(self.shrink);
                let solved = self.ours(&week)?.map(|_| 168.0);
                self.find(&week, "hours of horizon solved", AtLeast(168.0), solved)
            }
            Goal::Threads => {
                let public = [
                    self.storm()?,
                    self.model("planar300")?,
                    self.model("zones-year")?,
                ];
                for case in public.iter().flatten().chain([hull, accounts]) {
                    self.speed_up(case, 1.85)?;
                    self.forecast(case)?;
                }
                Ok(())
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
        if family == "ferc" {
            self.speed_up(relax, 1.7)?;
        }
        Ok(())
    }

    /// The first file in a folder of this name.
    fn public_fleet(&self, family: &str) -> Result<Option<Case>> {
        if self.shrink > 1 {
            return Ok(Some(Case::sized(Suite::Hull, &[1000]).shrunk(self.shrink)));
        }
        let is_member =
            |suite, path: &Path| suite == Suite::Hull && path.iter().any(|own| own == family);
        self.public(&format!("pglib-uc's {family}/"), is_member)
    }

    /// The model file with this name, to be solved without a `.dec`.
    fn model(&self, name: &str) -> Result<Option<Case>> {
        let is_named = |_, path: &Path| path.file_stem().is_some_and(|own| own == name);
        let found = self.public(&format!("{name}.mps"), is_named)?;
        Ok(found.map(|case| case.in_suite(Suite::Detect)))
    }

    fn storm(&self) -> Result<Option<Case>> {
        let found = self.public("storm.cor", |_, path| path.ends_with("storm.cor"))?;
        Ok(found.map(|case| case.sampled(SCENARIOS / self.shrink)))
    }

    /// The first case of the data folder that `is_wanted`.
    fn public(&self, what: &str, is_wanted: impl Fn(Suite, &Path) -> bool) -> Result<Option<Case>> {
        let cases = self.session.data().map(|data| files::cases(&data));
        let mut cases = cases.transpose()?.into_iter().flatten();
        let found = cases
            .find(|case| matches!(&case.input, Input::File(own) if is_wanted(case.suite, own)));
        if found.is_none() {
            eprintln!("skipped: --data names no folder that holds {what}");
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
        let bare = |case: Case| match case.suite {
            Suite::Dec => case.in_suite(Suite::Detect),
            _ => case,
        };
        let cases = Vec::from_iter(files::cases(&data)?.into_iter().map(bare));
        for case in cases.iter().filter(|case| case.suite == Suite::Detect) {
            let programs = (cases.iter()).filter(|own| *own != case && own.for_peers() == *case);
            let aims = Vec::from_iter([case].into_iter().chain(programs).map(|own| (own, 1.0)));
            self.race(&aims, &[Peer::Clarabel, Peer::HighsSimplex, Peer::HighsIpx])?;
            let comparison = self.session.results.comparison(case, self.session.threads);
            if comparison.is_some_and(|comparison| comparison.peer.median.seconds > 1.0) {
                self.ratio(case, 1.0 / SLOWER)?;
            }
        }
        Ok(())
    }

    fn beat(&mut self, case: &Case, peers: &[Peer], ratio: f64) -> Result<()> {
        self.race(&[(case, ratio)], peers)?;
        self.ratio(case, ratio)
    }

    /// Runs the peers until they end, or are far behind each ratio. The cases share a whole model.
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
        self.session.ours_in_turn(case, &[1, 2])?;
        let figure = self.session.results.speed_up(case);
        self.find(case, "speed-up on two threads", AtLeast(least), figure)
    }

    fn forecast(&mut self, case: &Case) -> Result<()> {
        let figure = (self.session.forecast(case)?).map(|replay| replay.speed_up(SERVER));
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
