//! The refusal of an objective that is not convex, for which no bound would be valid.

use levelcut_core::Error;
use levelcut_core::convexity::is_semidefinite;
use levelcut_formats::{Model, Sense, quote};

pub(super) fn check(model: &Model) -> Result<(), Error> {
    let (hessian, sign) = (model.hessian(), model.sense().sign());
    if hessian.nonzeros() == 0 {
        return Ok(());
    }
    let refuse = |reason: String| {
        let shape = match model.sense() {
            Sense::Minimise => "minimised but not convex",
            Sense::Maximise => "maximised but not concave",
        };
        Err(Error::Invalid(format!(
            "non-convex objectives are not supported: this one is {shape}{reason}"
        )))
    };
    let mut diagonal = vec![0.0; hessian.columns()];
    for (column, own) in diagonal.iter_mut().enumerate() {
        let entries = hessian.column(column);
        let found = entries.clone().find(|entry| entry.0 == column);
        *own = sign * found.map_or(0.0, |entry| entry.1);
        if *own <= 0.0 && entries.len() > 0 {
            return refuse(format!(" in column {}", quote(&model.column_name(column))));
        }
    }
    let column = |column| hessian.column(column).map(|(row, q)| (row, sign * q));
    match is_semidefinite(&diagonal, column)? {
        true => Ok(()),
        false => refuse(String::new()),
    }
}
