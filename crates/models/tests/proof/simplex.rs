//! The oracle for linear programs: the simplex method in fractions, with Bland's rule.

use dashu_ratio::RBig;

use crate::case::{Case, Truth};
use crate::rational::{decimal, exact, rounded};

/// The answer to a linear case without integer columns, whose numbers are read as decimals.
pub fn truth(case: &Case) -> Truth {
    truth_as_read(case, decimal)
}

/// The same with the numbers taken as the doubles that they are.
pub fn truth_of_doubles(case: &Case) -> Truth {
    truth_as_read(case, exact)
}

fn truth_as_read(case: &Case, read: fn(f64) -> RBig) -> Truth {
    // Each column is its origin plus its signed parts, none of which is negative.
    let (mut origins, mut parts, mut count) = (Vec::new(), Vec::new(), 0);
    for column in &case.columns {
        let (origin, signs): (f64, &[i8]) = match (column.lower, column.upper) {
            (lower, upper) if lower == upper => (lower, &[]),
            (lower, _) if lower.is_finite() => (lower, &[1]),
            (_, upper) if upper.is_finite() => (upper, &[-1]),
            _ => (0.0, &[1, -1]),
        };
        origins.push(read(origin));
        parts.push((count..).zip(signs).collect::<Vec<_>>());
        count += signs.len();
    }
    let line = |terms: &[(usize, f64)], sign: f64, constant: f64| {
        let mut line = vec![RBig::ZERO; count + 2];
        line[0] = read(constant);
        for &(column, entry) in terms {
            let entry = read(sign * entry);
            line[0] += &entry * &origins[column];
            for &(part, &sign) in &parts[column] {
                line[part + 2] += &entry * RBig::from(sign);
            }
        }
        line
    };

    let mut lines = Vec::new();
    for row in &case.rows {
        lines.extend(
            row.lower
                .is_finite()
                .then(|| line(&row.terms, 1.0, -row.lower)),
        );
        lines.extend(
            row.upper
                .is_finite()
                .then(|| line(&row.terms, -1.0, row.upper)),
        );
    }
    for (j, column) in case.columns.iter().enumerate() {
        if column.lower.is_finite() && column.upper.is_finite() && column.lower != column.upper {
            lines.push(line(&[(j, 1.0)], -1.0, column.upper));
        }
    }
    let costs: Vec<_> = case
        .columns
        .iter()
        .map(|column| column.cost)
        .enumerate()
        .collect();
    let mut dictionary = Dictionary::new(lines, line(&costs, 1.0, case.constant));
    if !dictionary.find_vertex() {
        return Truth::Infeasible;
    } else if !dictionary.minimise() {
        return Truth::Unbounded;
    }
    let term = |&(column, cost): &(usize, f64)| {
        let add = |sum, &(part, &sign): &(usize, &i8)| {
            sum + dictionary.value(part + 1) * RBig::from(sign)
        };
        (cost * rounded(&parts[column].iter().fold(origins[column].clone(), add))).abs()
    };
    Truth::Optimum {
        value: rounded(&dictionary.lines.last().unwrap()[0]),
        terms: case.constant.abs() + costs.iter().map(term).sum::<f64>(),
    }
}

/// Each line gives a basic variable as a constant plus multiples of the other variables. The
/// objectives follow those lines. Variable 0 loosens every line until a vertex has been found.
struct Dictionary {
    lines: Vec<Vec<RBig>>,
    basic: Vec<usize>,
    /// The variable of each place in a line, after the constant.
    others: Vec<usize>,
}

impl Dictionary {
    fn new(mut lines: Vec<Vec<RBig>>, objective: Vec<RBig>) -> Self {
        let others = objective.len() - 1;
        let basic = (others..others + lines.len()).collect();
        lines.iter_mut().for_each(|line| line[1] = RBig::ONE);
        lines.push(objective);
        Self {
            lines,
            basic,
            others: (0..others).collect(),
        }
    }

    fn value(&self, variable: usize) -> RBig {
        let line = self.basic.iter().position(|&basic| basic == variable);
        line.map_or(RBig::ZERO, |line| self.lines[line][0].clone())
    }

    fn find_vertex(&mut self) -> bool {
        let worst = (0..self.basic.len()).min_by_key(|&line| &self.lines[line][0]);
        if let Some(worst) = worst.filter(|&line| self.lines[line][0] < RBig::ZERO) {
            let mut looseness = vec![RBig::ZERO; self.others.len() + 1];
            looseness[1] = RBig::ONE;
            self.lines.push(looseness);
            self.pivot(worst, 1);
            self.minimise();
            if !self.lines.pop().unwrap()[0].is_zero() {
                return false;
            }
        }
        // Variable 0 wins every tie to leave the basis, so it is outside once it has reached zero.
        let place = 1 + self.others.iter().position(|&other| other == 0).unwrap();
        self.lines
            .iter_mut()
            .for_each(|line| line[place] = RBig::ZERO);
        true
    }

    /// Minimises the last line, and says whether it has a minimum.
    fn minimise(&mut self) -> bool {
        loop {
            let objective = self.lines.last().unwrap();
            let falling = (1..objective.len()).filter(|&place| objective[place] < RBig::ZERO);
            let Some(place) = falling.min_by_key(|&place| self.others[place - 1]) else {
                return true;
            };
            let room = |line: usize| -(&self.lines[line][0] / &self.lines[line][place]);
            let blocking =
                (0..self.basic.len()).filter(|&line| self.lines[line][place] < RBig::ZERO);
            let Some(line) = blocking.min_by_key(|&line| (room(line), self.basic[line])) else {
                return false;
            };
            self.pivot(line, place);
        }
    }

    fn pivot(&mut self, line: usize, place: usize) {
        let mut solved = std::mem::take(&mut self.lines[line]);
        let divisor = -std::mem::replace(&mut solved[place], -RBig::ONE);
        solved.iter_mut().for_each(|entry| *entry /= &divisor);
        for other in self.lines.iter_mut().filter(|other| !other.is_empty()) {
            let factor = std::mem::take(&mut other[place]);
            if !factor.is_zero() {
                for (entry, by) in other
                    .iter_mut()
                    .zip(&solved)
                    .filter(|pair| !pair.1.is_zero())
                {
                    *entry += &factor * by;
                }
            }
        }
        self.lines[line] = solved;
        std::mem::swap(&mut self.basic[line], &mut self.others[place - 1]);
    }
}

#[test]
fn the_oracle_knows_answers_in_closed_form() {
    let answer = |text: &str| truth(&Case::parse(text, &[0, 0]));
    let corner =
        answer("min 2 x - 3 y + 1\nst\n x + y >= -4\n x - y = -9\nbounds\n x free\n y <= 7\nend");
    assert_eq!(
        corner,
        Truth::Optimum {
            value: -24.0,
            terms: 26.0
        }
    );
    assert_eq!(
        answer("min x\nst\n x + y <= 1\n x + y >= 1.000000000001\nend"),
        Truth::Infeasible
    );
    let ray = "min 0.3 z - 0.1 x - 0.2 y\nst\n x - z = 0\n y - z = 0\nend";
    assert_eq!(
        answer(ray),
        Truth::Optimum {
            value: 0.0,
            terms: 0.0
        }
    );
    assert_eq!(
        truth_of_doubles(&Case::parse(ray, &[0, 0])),
        Truth::Unbounded
    );
}
