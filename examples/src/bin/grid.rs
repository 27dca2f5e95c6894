//! Builds a grid of three buses in code, and prints its nodal prices, binding lines and schedule.

use levelcut::Settings;
use levelcut::power::{Bus, Line, Product, Renewable, Solver, Store, System, Unit};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Each line carries 250 MW, or 300 MW after the loss of another.
    let line = |source: &str, target: &str| {
        Line::new(format!("{source}-{target}"), source, target, 10.0)
            .with_limits(250.0, 300.0)
            .with_contingency(true)
    };
    let coal = Unit::new("coal", [(150.0, 3600.0), (500.0, 10_600.0)]).initially_on(250.0, 24);
    let gas = Unit::new("gas", [(60.0, 3200.0), (200.0, 9500.0)]).with_starts([(1, 1500.0)]);
    let system = System::grid(6)
        .with_bus(Bus::new("mine", 20.0))
        .with_bus(Bus::new("coast", 40.0))
        .with_bus(Bus::new("city", [220.0, 250.0, 340.0, 420.0, 440.0, 290.0]))
        .with_line(line("mine", "coast"))
        .with_line(line("mine", "city"))
        .with_line(line("coast", "city"))
        .with_product(Product::new("spinning", 30.0).with_penalty(200.0))
        .with_unit(coal.at_bus("mine").with_product("spinning"))
        .with_unit(gas.at_bus("city").with_product("spinning"))
        .with_renewable(
            Renewable::new("wind", [90.0, 80.0, 60.0, 40.0, 30.0, 70.0]).at_bus("coast"),
        )
        .with_store(
            Store::new("battery", 80.0, 40.0)
                .at_bus("city")
                .with_efficiencies(0.95, 0.95),
        );

    let solved = Solver::new(&system)?
        .with_schedule(true)
        .solve(&Settings::default())?;
    let schedule = solved.schedule.ok_or("no schedule was found")?;

    let show = |name: &str, values: &[f64]| {
        let cells: String = values.iter().map(|value| format!("{value:>8.1}")).collect();
        println!("{name:<16}{cells}");
    };
    for (bus, prices) in system.buses.iter().zip(&solved.prices.buses) {
        show(&format!("price at {}", bus.name), prices);
    }
    for (unit, plan) in system.units.iter().zip(&schedule.dispatch.units) {
        show(&format!("MW of {}", unit.name), &plan.power);
    }
    show("MWh in battery", &schedule.dispatch.stores[0][0].1.level);
    for flow in &solved.prices.flows {
        let lost = flow
            .outage
            .map_or("no line", |lost| &system.lines[lost].name);
        let (hour, name) = (flow.period + 1, &system.lines[flow.line].name);
        println!(
            "hour {hour}: {name} binds after the loss of {lost}, at {:.2}",
            flow.price.abs()
        );
    }
    println!(
        "cost {:.0}, uplift {:.0}",
        schedule.cost,
        schedule.total_uplift()
    );
    Ok(())
}
