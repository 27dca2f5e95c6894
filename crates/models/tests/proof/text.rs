//! A case as the text of an LP file and of a decomposition file.

use levelcut_formats::{Model, Sense, Source};

use crate::case::{Case, INF};

fn signed(value: f64) -> String {
    format!("{} {:?}", if value < 0.0 { '-' } else { '+' }, value.abs())
}

fn sum(terms: impl Iterator<Item = (usize, f64)>) -> String {
    let term = |(column, entry)| format!("{} x{column}", signed(entry));
    terms.map(term).collect::<Vec<_>>().join(" ")
}

impl Case {
    /// Reads a model to minimise, with a block for each row, where 0 makes a coupling row.
    pub fn parse(text: &str, blocks: &[usize]) -> Self {
        let model = Model::parse(&Source::from_text("model", text)).unwrap();
        assert_eq!(
            (model.sense(), model.rows().len()),
            (Sense::Minimise, blocks.len())
        );
        let mut case = Self {
            constant: model.constant(),
            ..Self::default()
        };
        for variable in model.columns() {
            let column = case.column(variable.cost, variable.lower, variable.upper);
            case.columns[column].is_integer = variable.integer;
        }
        for (row, &block) in model.rows().iter().zip(blocks) {
            case.row(
                (block > 0).then_some(block),
                (row.lower, row.upper),
                Vec::new(),
            );
        }
        for (row, column, entry) in model.matrix().entries() {
            case.rows[row].terms.push((column, entry));
        }
        case.products = (model.hessian().entries())
            .map(|(i, j, entry)| (i, j, entry / 2.0))
            .collect();
        case
    }

    pub fn lp_text(&self) -> String {
        let sign = self.sign();
        let costs = self.columns.iter().map(|column| sign * column.cost);
        let mut objective = format!(" cost: {}", sum(costs.enumerate()));
        if !self.products.is_empty() {
            objective += " + [";
            for &(first, second, coefficient) in &self.products {
                objective += &format!(" {} x{first} * x{second}", signed(2.0 * sign * coefficient));
            }
            objective += " ] / 2";
        }
        if self.constant != 0.0 {
            objective += &format!(" {}", signed(sign * self.constant));
        }
        let sense = if self.is_turned {
            "Maximize"
        } else {
            "Minimize"
        };
        let mut lines = vec![sense.to_owned(), objective, "Subject To".to_owned()];
        for (index, row) in self.rows.iter().enumerate() {
            let sum = sum(row.terms.iter().copied());
            lines.push(match (row.lower, row.upper) {
                (lower, upper) if lower == upper => format!(" r{index}: {sum} = {lower:?}"),
                (lower, INF) => format!(" r{index}: {sum} >= {lower:?}"),
                (lower, upper) if lower == -INF => format!(" r{index}: {sum} <= {upper:?}"),
                (lower, upper) => format!(" r{index}: {lower:?} <= {sum} <= {upper:?}"),
            });
        }
        lines.push("Bounds".to_owned());
        let columns = self.columns.iter().enumerate();
        lines.extend(
            columns
                .clone()
                .map(|(j, x)| format!(" {:?} <= x{j} <= {:?}", x.lower, x.upper)),
        );
        lines.extend(self.has_integers().then(|| "General".to_owned()));
        lines.extend(
            columns
                .filter(|(_, x)| x.is_integer)
                .map(|(j, _)| format!(" x{j}")),
        );
        lines.join("\n") + "\nEnd\n"
    }

    pub fn dec_text(&self) -> String {
        let mut text = Vec::new();
        self.decomposition()
            .write_dec(&self.model(), &mut text)
            .unwrap();
        String::from_utf8(text).unwrap()
    }
}

#[test]
fn the_text_in_a_failure_message_is_the_model_that_was_solved() {
    for seed in 0..30 {
        for case in [
            crate::linear::case(seed),
            crate::quadratic::planted(seed).0,
            crate::integer::case(seed),
        ] {
            let read = Model::parse(&Source::from_text("model", case.lp_text())).unwrap();
            let built = case.model();
            assert_eq!(
                (read.sense(), read.constant()),
                (built.sense(), built.constant())
            );
            assert_eq!(
                (read.columns(), read.rows()),
                (built.columns(), built.rows())
            );
            assert_eq!(
                (read.matrix(), read.hessian()),
                (built.matrix(), built.hessian())
            );
        }
    }
}
