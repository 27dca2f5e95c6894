//! Builds a small fleet in code, and prints its convex-hull prices and a schedule.

use levelcut::Settings;
use levelcut::power::{Renewable, Solver, System, Unit};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A curve holds (MW, cost of one hour) pairs, from the minimum output to the maximum.
    let coal = Unit::new("coal", [(150.0, 3600.0), (300.0, 6600.0), (400.0, 9000.0)])
        .with_ramps(80.0, 80.0)
        .with_minimum_times(8, 8)
        .with_starts([(8, 20_000.0)])
        .initially_on(250.0, 24);
    let gas = Unit::new("gas", [(80.0, 3200.0), (200.0, 7000.0)])
        .with_start_and_stop_limits(120.0, 120.0)
        .with_minimum_times(3, 2)
        .with_starts([(2, 1500.0), (6, 2500.0)]);
    let peaker = Unit::new("peaker", [(10.0, 900.0), (60.0, 4400.0)]).with_starts([(1, 200.0)]);
    let system = System::new([300.0, 320.0, 420.0, 560.0, 640.0, 600.0, 480.0, 340.0])
        .with_reserves([30.0; 8])
        .with_unit(coal)
        .with_unit(gas)
        .with_unit(peaker)
        .with_renewable(Renewable::new(
            "wind",
            [90.0, 80.0, 60.0, 40.0, 30.0, 40.0, 70.0, 90.0],
        ));

    let solved = Solver::new(&system)?
        .with_schedule(true)
        .solve(&Settings::default())?;
    let schedule = solved.schedule.ok_or("no schedule was found")?;

    print!("hour  demand   price");
    system
        .units
        .iter()
        .for_each(|unit| print!("{:>8}", unit.name));
    for (hour, demand) in system.demand.iter().enumerate() {
        print!(
            "\n{:>4}{demand:>8.0}{:>8.2}",
            hour + 1,
            solved.prices.energy[hour]
        );
        schedule
            .dispatch
            .units
            .iter()
            .for_each(|unit| print!("{:>8.0}", unit.power[hour]));
    }
    println!(
        "\ncost {:.0}, at most {:.2}% above the best",
        schedule.cost,
        100.0 * schedule.gap
    );
    for (unit, uplift) in system.units.iter().zip(&schedule.uplift) {
        println!("uplift of {}: {uplift:.0}", unit.name);
    }
    Ok(())
}
