//! The stoch file, which says which numbers of the core are random, and how.

use rustc_hash::{FxHashMap, FxHashSet};

use super::change::Place;
use super::element::{Element, Elements, Modifier};
use super::records::{self, Record, expected};
use super::time::{Stage, Stages};
use super::variable::{Distribution, Outcome, RandomVariable};
use crate::error::{InputError, quote};
use crate::limits::INFINITE;
use crate::model::Model;
use crate::mps::Outline;
use crate::reading::{Result, Warnings, look_up, number, unknown};
use crate::source::Source;

/// Probabilities that sum to within this of 1 count as rounded, as three times 0.33 is.
const ROUNDED_SUM: f64 = 0.01;
/// Probabilities that sum to within this of 1 count as exact.
const EXACT_SUM: f64 = 1e-9;
/// No draw from a normal distribution is more standard deviations than this from its mean.
const FARTHEST_DRAW: f64 = 40.0;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Title,
    Discrete,
    Normal,
    Uniform,
    Blocks,
    Scenarios,
    /// A section of the format that is refused.
    Unsupported(&'static str),
}

const KEYWORDS: [(&str, Section); 12] = [
    ("STOCH", Section::Title),
    ("NAME", Section::Title),
    ("INDEP", Section::Discrete),
    ("BLOCKS", Section::Blocks),
    ("SCENARIOS", Section::Scenarios),
    ("NODES", Section::Unsupported("NODES")),
    ("DISTRIB", Section::Unsupported("DISTRIB")),
    ("CHANCE", Section::Unsupported("CHANCE")),
    ("ICC", Section::Unsupported("ICC")),
    ("SIMPLE", Section::Unsupported("SIMPLE")),
    ("ROBUST", Section::Unsupported("ROBUST")),
    ("PLINQUAD", Section::Unsupported("PLINQUAD")),
];

const MODIFIERS: [(&str, Modifier); 3] = [
    ("REPLACE", Modifier::Replace),
    ("ADD", Modifier::Add),
    ("MULTIPLY", Modifier::Multiply),
];

/// What the outcomes of one discrete variable have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'a> {
    Element([Option<Place>; 2]),
    Block(&'a str),
    Scenarios,
}

/// The variable that a place belongs to, and the last outcome and line that set it.
#[derive(Clone, Copy)]
struct Owner {
    variable: usize,
    outcome: usize,
    line: usize,
}

struct Reader<'a> {
    elements: Elements<'a>,
    stages: &'a Stages,
    line: usize,
    section: Section,
    variables: Vec<RandomVariable>,
    variable_ids: FxHashMap<Key<'a>, usize>,
    /// The variable and the outcome that values go to.
    current: Option<(usize, usize)>,
    scenario_ids: FxHashMap<&'a str, usize>,
    owners: FxHashMap<Place, Owner>,
    unknown_periods: FxHashSet<&'a str>,
}

/// The random variables, and the warnings about the file.
pub(super) fn read(
    source: &Source,
    core: &Model,
    outline: &Outline<'_>,
    stages: &Stages,
) -> Result<(Vec<RandomVariable>, Vec<String>)> {
    let mut warnings = Warnings::new(source);
    let mut reader = Reader {
        elements: Elements::new(core, outline, stages),
        stages,
        line: 0,
        section: Section::Title,
        variables: Vec::new(),
        variable_ids: FxHashMap::default(),
        current: None,
        scenario_ids: FxHashMap::default(),
        owners: FxHashMap::default(),
        unknown_periods: FxHashSet::default(),
    };
    let end = records::for_each(
        source,
        outline,
        &KEYWORDS,
        &mut warnings,
        |line, record, warnings| {
            reader.line = line;
            match record {
                Record::Heading(section, words) => reader.begin(section, words),
                Record::Data(fields) => reader.read(fields, warnings),
            }
        },
    )?;
    if reader.variables.is_empty() {
        warnings.add(end, "nothing is random, so the core is the only scenario");
    }
    for variable in &reader.variables {
        check_sum(variable, &mut warnings)?;
    }
    Ok((reader.variables, warnings.finish()))
}

impl<'a> Reader<'a> {
    /// Starts a section, given the words after its keyword.
    fn begin(&mut self, section: Section, words: &[&str]) -> Result {
        (self.section, self.current) = (section, None);
        self.elements.modifier = Modifier::Replace;
        if let Section::Unsupported(name) = section {
            return Err(
                InputError::new(format!("`{name}` sections are not supported"))
                    .with_remedy("state the random numbers under `INDEP`, `BLOCKS` or `SCENARIOS`"),
            );
        }
        let continuous = [("NORMAL", Section::Normal), ("UNIFORM", Section::Uniform)];
        for word in words.iter().filter(|_| section != Section::Title) {
            match (look_up(&MODIFIERS, word), look_up(&continuous, word)) {
                (Some(modifier), _) => self.elements.modifier = modifier,
                (_, Some(continuous)) if section == Section::Discrete => self.section = continuous,
                _ if word.eq_ignore_ascii_case("DISCRETE") => {}
                _ => {
                    let cause = format!("the distribution {} is not supported here", quote(word));
                    return Err(InputError::new(cause).with_remedy(
                        "use `DISCRETE`, or `NORMAL` or `UNIFORM` under `INDEP`, \
                         or list a sample of your own under `SCENARIOS`",
                    ));
                }
            }
        }
        Ok(())
    }

    fn read(&mut self, fields: &[&'a str], warnings: &mut Warnings<'_>) -> Result {
        let begins_with = |word: &str| {
            fields
                .first()
                .is_some_and(|first| first.eq_ignore_ascii_case(word))
                && !self.elements.is_entry(fields)
        };
        match self.section {
            Section::Blocks if begins_with("BL") => self.read_block(&fields[1..], warnings),
            Section::Scenarios if begins_with("SC") => self.read_scenario(&fields[1..], warnings),
            Section::Blocks | Section::Scenarios => self.read_values(fields, warnings),
            Section::Discrete | Section::Normal | Section::Uniform => {
                self.read_independent(fields, warnings)
            }
            Section::Title | Section::Unsupported(_) => {
                Err(InputError::new("the line is in no section")
                    .with_remedy("put `INDEP`, `BLOCKS` or `SCENARIOS` above it"))
            }
        }
    }

    fn read_independent(&mut self, fields: &[&'a str], warnings: &mut Warnings<'_>) -> Result {
        let (element, rest) = self.elements.find(fields, self.line, warnings)?;
        let ([first, second] | [first, _, second]) = *rest else {
            return Err(expected(match self.section {
                Section::Normal => "column row mean [period] variance",
                Section::Uniform => "column row least [period] greatest",
                _ => "column row value [period] probability",
            }));
        };
        if let [_, period, _] = *rest {
            self.check_period(period, warnings);
        }
        let first = number(first)?;
        if element.places == [None; 2] {
            return Ok(());
        } else if self.section == Section::Discrete {
            let key = Key::Element(element.places.map(|side| side.map(|(place, _)| place)));
            self.add_outcome(key, second, |_| None)?;
            return self.set(&element, first);
        }
        self.claim(&element, self.variables.len(), 0)?;
        let distribution = match self.section {
            Section::Normal => normal(element, first, number(second)?)?,
            _ => uniform(element, first, number(second)?)?,
        };
        let line = self.line;
        self.variables.push(RandomVariable { line, distribution });
        Ok(())
    }

    fn read_block(&mut self, fields: &[&'a str], warnings: &mut Warnings<'_>) -> Result {
        let ([name, probability] | [name, _, probability]) = *fields else {
            return Err(expected("BL block [period] probability"));
        };
        if let [_, period, _] = *fields {
            self.check_period(period, warnings);
        }
        let first_outcome = |earlier| (earlier > 0).then_some(0);
        self.add_outcome(Key::Block(name), probability, first_outcome)
    }

    fn read_scenario(&mut self, fields: &[&'a str], warnings: &mut Warnings<'_>) -> Result {
        let ([name, parent, probability] | [name, parent, probability, _]) = *fields else {
            return Err(expected("SC scenario parent probability [period]"));
        };
        if let Some(period) = fields.get(3) {
            self.check_period(period, warnings);
        }
        let [name, parent_name] = [name, parent].map(|word| word.trim_matches('\''));
        let parent = self.scenario_ids.get(parent_name).copied();
        if parent.is_none() && !parent_name.eq_ignore_ascii_case("ROOT") {
            let remedy = "name `ROOT` or an earlier scenario as the parent";
            return Err(unknown("scenario", parent_name).with_remedy(remedy));
        } else if (self.scenario_ids.insert(name, self.scenario_ids.len())).is_some() {
            let cause = format!("there is a scenario {} already", quote(name));
            return Err(InputError::new(cause).with_remedy("give each its own name"));
        }
        self.add_outcome(Key::Scenarios, probability, |_| parent)
    }

    /// A line with one or two values of the current outcome.
    fn read_values(&mut self, fields: &[&'a str], warnings: &mut Warnings<'_>) -> Result {
        if self.current.is_none() {
            let word = if self.section == Section::Blocks {
                "BL"
            } else {
                "SC"
            };
            return Err(InputError::new("the line belongs to no outcome")
                .with_remedy(format!("begin the section with a `{word}` line")));
        }
        let (element, rest) = self.elements.find(fields, self.line, warnings)?;
        match *rest {
            [value] => self.set(&element, number(value)?),
            [value, row, other] if !self.elements.is_bound(fields) => {
                self.set(&element, number(value)?)?;
                let element = self.elements.in_row(fields[0], row, self.line, warnings)?;
                self.set(&element, number(other)?)
            }
            _ => Err(expected("column row value")),
        }
    }

    /// The stage of an element follows from the time file, so a period's name is only a check.
    fn check_period(&mut self, period: &'a str, warnings: &mut Warnings<'_>) {
        let is_known = (self.stages.periods.iter()).any(|known| known.eq_ignore_ascii_case(period));
        if !is_known && self.unknown_periods.insert(period) {
            let cause = "is not in the time file, and is taken for the second stage";
            warnings.add(self.line, format!("the period {} {cause}", quote(period)));
        }
    }

    /// Begins an outcome. `parent` is told how many outcomes the variable has had before.
    fn add_outcome(
        &mut self,
        key: Key<'a>,
        probability: &str,
        parent: impl Fn(usize) -> Option<usize>,
    ) -> Result {
        let probability = parse_probability(probability)?;
        let variable = *self.variable_ids.entry(key).or_insert_with(|| {
            let (line, distribution) = (self.line, Distribution::Discrete(Vec::new()));
            self.variables.push(RandomVariable { line, distribution });
            self.variables.len() - 1
        });
        if let Distribution::Discrete(outcomes) = &mut self.variables[variable].distribution {
            self.current = Some((variable, outcomes.len()));
            outcomes.push(Outcome {
                probability,
                cumulative: outcomes.last().map_or(0.0, |last| last.cumulative) + probability,
                parent: parent(outcomes.len()),
                changes: Vec::new(),
            });
        }
        Ok(())
    }

    /// Gives an element a value in the current outcome.
    fn set(&mut self, element: &Element, value: f64) -> Result {
        // Some files repeat the first stage in their first scenario.
        let is_repeat = element.stage == Stage::First && element.is_unchanged_by(value);
        let Some((variable, outcome)) = self.current.filter(|_| !is_repeat) else {
            return Ok(());
        };
        element.check(value)?;
        self.claim(element, variable, outcome)?;
        if let Distribution::Discrete(outcomes) = &mut self.variables[variable].distribution {
            outcomes[outcome].changes.extend(element.changes(value));
        }
        Ok(())
    }

    /// Notes that an outcome sets an element, which no other variable may do.
    fn claim(&mut self, element: &Element, variable: usize, outcome: usize) -> Result {
        if element.stage == Stage::First {
            return Err(InputError::new(
                "this number belongs to the first stage, which cannot be random",
            )
            .with_remedy("check the names, and where the time file begins the second stage"));
        }
        let line = self.line;
        for (place, _) in element.places.into_iter().flatten() {
            let earlier = self.owners.insert(
                place,
                Owner {
                    variable,
                    outcome,
                    line,
                },
            );
            if let Some(earlier) =
                earlier.filter(|it| it.variable != variable || it.outcome == outcome)
            {
                let cause = format!("line {} sets this number already", earlier.line);
                return Err(InputError::new(cause)
                    .with_remedy("give a number one distribution, and one value in each outcome"));
            }
        }
        Ok(())
    }
}

fn parse_probability(word: &str) -> Result<f64> {
    let probability = number(word)?;
    if (0.0..=1.0).contains(&probability) {
        return Ok(probability);
    }
    Err(
        InputError::new(format!("{} is not a probability", quote(word)))
            .with_remedy("use a number from 0 to 1"),
    )
}

fn normal(element: Element, mean: f64, variance: f64) -> Result<Distribution> {
    if variance < 0.0 {
        return Err(
            InputError::new(format!("the variance {variance} is negative"))
                .with_remedy("give the mean, then the square of the standard deviation"),
        );
    }
    let deviation = variance.sqrt();
    check_support(
        &element,
        [-FARTHEST_DRAW, FARTHEST_DRAW].map(|far| mean + far * deviation),
    )?;
    Ok(Distribution::Normal {
        element,
        mean,
        deviation,
    })
}

fn uniform(element: Element, least: f64, greatest: f64) -> Result<Distribution> {
    if least > greatest {
        return Err(
            InputError::new(format!("the interval from {least} to {greatest} is empty"))
                .with_remedy("give the least value, then the greatest"),
        );
    }
    check_support(&element, [least, greatest])?;
    Ok(Distribution::Uniform {
        element,
        least,
        greatest,
    })
}

/// Refuses a continuous distribution whose draws, which lie between `ends`, could count as infinite.
fn check_support(element: &Element, ends: [f64; 2]) -> Result {
    let is_finite =
        |end: f64| end.abs() < INFINITE && element.changes(end).all(|it| it.value.is_finite());
    if ends.into_iter().all(is_finite) {
        return Ok(());
    }
    Err(
        InputError::new("the distribution reaches numbers that count as infinite")
            .with_remedy(format!("keep it far below {INFINITE:e} in size")),
    )
}

fn check_sum(variable: &RandomVariable, warnings: &mut Warnings<'_>) -> Result {
    let sum = variable
        .outcomes()
        .last()
        .map_or(1.0, |last| last.cumulative);
    let miss = (sum - 1.0).abs();
    if miss <= EXACT_SUM {
        return Ok(());
    }
    let shown = (sum * 1e10).round() / 1e10;
    let cause = format!("the probabilities of the outcomes that begin here sum to {shown}");
    if miss > ROUNDED_SUM + EXACT_SUM {
        let remedy = "make them sum to 1, and check that no outcome is missing or misspelt";
        return Err(InputError::new(cause)
            .at_line(variable.line)
            .with_remedy(remedy));
    }
    warnings.add(variable.line, format!("{cause}, and are used as written"));
    Ok(())
}
