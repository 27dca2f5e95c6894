//! Many seeded cases, of which none may be answered wrongly and nearly all must be solved.

use std::ops::Range;

use crate::case::{Case, Truth};
use crate::judge::{Verdict, Way, judge};

/// A failure message shows the text of so many models: wrong ones first, and small ones first.
const SHOWN: usize = 8;

/// A case with its truth by blocks and as a whole.
pub struct Trial {
    pub case: Case,
    pub by_blocks: Truth,
    pub whole: Truth,
}

impl Trial {
    /// Without integer columns, the blocks do not change the answer.
    pub fn continuous(case: Case, truth: Truth) -> Self {
        Self {
            case,
            by_blocks: truth,
            whole: truth,
        }
    }
}

/// Solves the trial of each seed both ways, and returns the truths of the whole models.
#[track_caller]
pub fn survey(seeds: Range<u64>, trial: impl Fn(u64) -> Option<Trial>) -> Vec<Truth> {
    let (mut truths, mut faults) = (Vec::new(), Vec::new());
    for seed in seeds.clone() {
        let Some(Trial {
            case,
            by_blocks,
            whole,
        }) = trial(seed)
        else {
            continue;
        };
        truths.push(whole);
        for (way, truth) in [(Way::ByBlocks, by_blocks), (Way::Whole, whole)] {
            let verdict = judge(&case, way, truth);
            if verdict != Verdict::Solved {
                let line =
                    format!("seed {seed}, {way:?}: {verdict:?}; as a minimum it is {truth:?}");
                faults.push((matches!(verdict, Verdict::Wrong(_)), line, case.clone()));
            }
        }
    }
    assert!(
        10 * truths.len() >= 9 * seeds.count(),
        "too many seeds have no trial"
    );

    faults.sort_by_key(|(is_wrong, _, case)| (!is_wrong, case.rows.len() + case.columns.len()));
    let (runs, wrong) = (
        2 * truths.len(),
        faults.iter().filter(|fault| fault.0).count(),
    );
    let mut report = format!("{} of {runs} solved, {wrong} wrong\n", runs - faults.len());
    for (rank, (_, line, case)) in faults.iter().enumerate() {
        report += &format!("{line}\n");
        if rank < SHOWN {
            report += &format!("{}{}\n", case.lp_text(), case.dec_text());
        }
    }
    assert!(wrong == 0 && 100 * faults.len() <= 3 * runs, "{report}");
    println!("{report}");
    truths
}

/// Makes sure that a generator has not drifted into making one kind of case only.
#[track_caller]
pub fn assert_every_ending(truths: &[Truth]) {
    let count = |truth| truths.iter().filter(|&&other| other == truth).count();
    let (infeasible, unbounded, all) = (
        count(Truth::Infeasible),
        count(Truth::Unbounded),
        truths.len(),
    );
    assert!(
        30 * infeasible.min(unbounded) >= all && 2 * (infeasible + unbounded) <= all,
        "of {all} cases, {infeasible} are infeasible and {unbounded} unbounded"
    );
}
