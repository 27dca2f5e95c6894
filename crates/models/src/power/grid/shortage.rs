//! Why a grid is infeasible. The network never is the reason, since any overflow can be paid for.

use super::hull::Hull;
use super::market::Market;
use super::record::Infeasible;
use crate::power::shortage::Shortage;
use crate::power::unit::Stages;

/// A share of a period's load that counts as rounding error.
const NEGLIGIBLE: f64 = 1e-9;
/// A period has a part in a proof if one of its prices is at least this share of the largest.
const PART: f64 = 1e-2;

pub(super) fn explain(hull: &Hull<'_>, proof: &Infeasible) -> Shortage {
    let mut shortage = Shortage::default();
    match proof {
        Infeasible::Plant(plant) => shortage.plant = Some(hull.market.name(*plant).to_owned()),
        Infeasible::Prices(prices, _) => {
            shortage = by_period(hull.market);
            if shortage == Shortage::default() {
                let rows = hull
                    .rows
                    .all()
                    .zip(prices)
                    .filter(|row| row.1.abs() >= PART);
                shortage.conflict = rows.map(|((now, _), _)| now).collect();
                shortage.conflict.dedup();
            }
        }
    }
    shortage
}

/// The periods that fail even without ramps, minimum times and the stores' levels.
fn by_period(market: &Market<'_>) -> Shortage {
    let (system, periods) = (market.system, market.periods);
    // For the buses together and then for each site, the least and the most supply less the need.
    let loads = market.over_buses(&market.needs);
    let mut energy = Vec::from_iter(loads.iter().map(|load| (-load, -load)));
    let mut reserves: Vec<f64> = market.needs.iter().map(|need| -need).collect();
    for (unit, &(_, site)) in system.units.iter().zip(&market.sites) {
        let rules = Stages::new(unit, periods, system.convention);
        let set = site.and_then(|site| market.sets.get(site.checked_sub(market.products.end)?));
        for (now, (stage, fixed)) in rules.stages.iter().zip(&rules.fixed).enumerate() {
            if *fixed != Some(false) {
                energy[now].0 += fixed.map_or(0.0, |_| stage.minimum);
                energy[now].1 += stage.minimum + stage.top;
                for product in set
                    .map_or(site.as_slice(), |set| set)
                    .iter()
                    .filter(|_| stage.holds_reserve)
                {
                    reserves[product * periods + now] += stage.span;
                }
            }
        }
    }
    let mut shortage = Shortage::default();
    for (now, (mut least, mut most)) in energy.into_iter().enumerate() {
        for store in &system.stores {
            (least, most) = (
                least - store.charge.maximum.at(now),
                most + store.discharge.maximum.at(now),
            );
        }
        for bid in &market.bids {
            let [one, other] = [&bid.least, &bid.most].map(|amount| bid.sign * amount.at(now));
            match bid.site < market.buses {
                true => (least, most) = (least + one.min(other), most + one.max(other)),
                false => reserves[bid.site * periods + now] += other,
            }
        }
        let margin = NEGLIGIBLE * loads[now].abs();
        if most < -margin {
            shortage.demand.push(now);
        } else if least > margin {
            shortage.surplus.push(now);
        } else if (market.products.clone()).any(|site| reserves[site * periods + now] < -margin) {
            shortage.reserve.push(now);
        }
    }
    shortage
}
