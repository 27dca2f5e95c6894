//! Thermal units, a pumped-storage plant and an import line without a limit.
//!
//! Where energy is dearer than abroad the line would import without end. Its block then answers
//! with a ray, which becomes a domain cut: a ceiling on that hour's price.

use levelcut::power::{Solver, System};
use levelcut::{Answer, Block, BlockError, Plan, Program, ProgramBlock, Request, Run, Settings};

const HOURS: usize = 24;

/// Buys any amount abroad. A plan's values are the imports by hour.
struct TieLine {
    prices_abroad: Vec<f64>,
}

impl Block for TieLine {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let one_megawatt = |hour: usize| {
            let mut imports = vec![0.0; HOURS];
            imports[hour] = 1.0;
            Plan::new(self.prices_abroad[hour], [(hour, 1.0)], imports)
        };
        // A loss as small as rounding error counts as none.
        let mut gainful = (0..HOURS)
            .map(one_megawatt)
            .filter(|ray| request.value(ray) < -1e-9 * ray.cost());
        let nothing = Plan::new(0.0, [], vec![0.0; HOURS]);
        Ok(match gainful.next() {
            Some(ray) => gainful
                .fold(Answer::ray(ray), Answer::with_ray)
                .with_point(nothing),
            None => Answer::point(nothing),
        })
    }
}

/// A reservoir that ends the day as full as it began. Its columns are pumping, generation and
/// stored energy, hour by hour.
fn pumped_storage(power: f64, energy: f64, efficiency: f64) -> Program {
    let mut program = Program::new();
    let half = energy / 2.0;
    let mut before = None;
    for hour in 0..HOURS {
        let pump = program.add_column(0.0, 0.0, power);
        let generate = program.add_column(0.0, 0.0, power);
        let level = program.add_column(0.0, if hour + 1 == HOURS { half } else { 0.0 }, energy);
        let balance = [(level, 1.0), (pump, -efficiency), (generate, 1.0)];
        let initial = if before.is_none() { half } else { 0.0 };
        program.add_row(initial, initial, balance.into_iter().chain(before));
        program.add_usage(hour, pump, -1.0);
        program.add_usage(hour, generate, 1.0);
        before = Some((level, -1.0));
    }
    program
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let system = System::generate(24, HOURS, 7);
    let mut problem = Solver::new(&system)?.problem();
    let storage = problem.add_block(
        "storage",
        ProgramBlock::new(pumped_storage(200.0, 1200.0, 0.8))?,
    );
    let prices_abroad = (0..HOURS)
        .map(|hour| if (7..22).contains(&hour) { 36.0 } else { 30.0 })
        .collect();
    let line = problem.add_block("tie line", TieLine { prices_abroad });

    let start = vec![40.0; HOURS]
        .into_iter()
        .chain([0.0; HOURS])
        .collect::<Vec<_>>();
    let solution = problem.solve_with(&Settings::default(), Run::new().with_prices(&start))?;
    let (Some(point), Some(cost)) = (&solution.point, solution.objective) else {
        return Err(format!("the solve ended as {}", solution.status).into());
    };

    let (storage, imports) = (point.blocks[storage].values(), point.blocks[line].values());
    println!("hour  demand   price  pumped  hydro  import");
    for (hour, columns) in storage.chunks(3).enumerate() {
        let (demand, price) = (system.demand[hour], solution.prices[hour]);
        println!(
            "{:>4}{demand:>8.0}{price:>8.2}{:>8.0}{:>7.0}{:>8.0}",
            hour + 1,
            columns[0],
            columns[1],
            imports[hour]
        );
    }
    println!(
        "{}: cost {cost:.0} after {} iterations and {} domain cuts",
        solution.status, solution.iterations, solution.domain_cuts
    );
    Ok(())
}
