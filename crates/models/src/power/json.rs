//! The JSON format of pglib-uc, as serde reads and writes it.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::system::{Renewable, System, Unit};

impl System {
    /// The system as pglib-uc text, one plant a line.
    ///
    /// A [grid](Self::is_grid) is written in the format of UnitCommitment.jl, and so is read back
    /// with that [convention](Self::convention) and, if it has none, a shedding penalty of 1,000.
    pub fn to_json(&self) -> String {
        if self.is_grid() {
            return super::grid::write(self);
        }
        fn text(value: &impl Serialize) -> String {
            serde_json::to_string(value).expect("plain data has a JSON form")
        }
        fn section<'a, T: Serialize>(plants: impl Iterator<Item = (&'a String, T)>) -> String {
            let line = |(name, plant)| format!("\n  {}: {}", text(&name), text(&plant));
            format!("{{{}\n }}", plants.map(line).collect::<Vec<_>>().join(","))
        }
        let units = self.units.iter();
        let plants = self.renewables.iter();
        format!(
            "{{\n \"time_periods\": {},\n \"demand\": {},\n \"reserves\": {},\n \
             \"thermal_generators\": {},\n \"renewable_generators\": {}\n}}\n",
            self.periods(),
            text(&self.demand),
            text(&self.reserves),
            section(units.map(|unit| (&unit.name, ThermalEntry::from(unit)))),
            section(plants.map(|plant| (&plant.name, RenewableEntry::from(plant)))),
        )
    }
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `time_periods`, `demand` and `thermal_generators`")]
pub(super) struct File {
    time_periods: Count,
    demand: Vec<f64>,
    reserves: Option<Vec<f64>>,
    thermal_generators: Named<ThermalEntry>,
    renewable_generators: Option<Named<RenewableEntry>>,
}

impl File {
    /// The horizon that the file declares, which its lists may contradict.
    pub(super) fn periods(&self) -> usize {
        self.time_periods.0
    }
}

#[derive(Deserialize, Serialize)]
#[serde(expecting = "an object that describes a thermal unit")]
struct ThermalEntry {
    must_run: Flag,
    power_output_minimum: f64,
    power_output_maximum: f64,
    ramp_up_limit: f64,
    ramp_down_limit: f64,
    ramp_startup_limit: f64,
    ramp_shutdown_limit: f64,
    time_up_minimum: Count,
    time_down_minimum: Count,
    power_output_t0: f64,
    unit_on_t0: Flag,
    time_up_t0: Count,
    time_down_t0: Count,
    startup: Vec<StartEntry>,
    piecewise_production: Vec<CurveEntry>,
}

#[derive(Deserialize, Serialize)]
#[serde(expecting = "an object with `lag` and `cost`")]
struct StartEntry {
    lag: Count,
    cost: f64,
}

#[derive(Deserialize, Serialize)]
#[serde(expecting = "an object with `mw` and `cost`")]
struct CurveEntry {
    mw: f64,
    cost: f64,
}

#[derive(Deserialize, Serialize)]
#[serde(expecting = "an object that describes a renewable plant")]
struct RenewableEntry {
    power_output_minimum: Vec<f64>,
    power_output_maximum: Vec<f64>,
}

impl From<File> for System {
    fn from(file: File) -> Self {
        let plant = |(name, entry): (String, RenewableEntry)| {
            Renewable::new(name, entry.power_output_maximum)
                .with_minimum(entry.power_output_minimum)
        };
        let units = file.thermal_generators.0.into_iter();
        let plants = file.renewable_generators.into_iter();
        let reserves = file.reserves.filter(|reserves| !reserves.is_empty());
        Self {
            reserves: reserves.unwrap_or_else(|| vec![0.0; file.demand.len()]),
            units: units.map(|(name, entry)| entry.into_unit(name)).collect(),
            renewables: plants.flat_map(|plants| plants.0).map(plant).collect(),
            ..Self::new(file.demand)
        }
    }
}

impl ThermalEntry {
    fn into_unit(self, name: String) -> Unit {
        let curve = self.piecewise_production.iter();
        Unit {
            minimum: self.power_output_minimum,
            maximum: self.power_output_maximum,
            curve: curve.map(|point| (point.mw, point.cost)).collect(),
            starts: self
                .startup
                .iter()
                .map(|start| (start.lag.0, start.cost))
                .collect(),
            ramp_up: self.ramp_up_limit,
            ramp_down: self.ramp_down_limit,
            start_limit: self.ramp_startup_limit,
            stop_limit: self.ramp_shutdown_limit,
            minimum_up: self.time_up_minimum.0,
            minimum_down: self.time_down_minimum.0,
            must_run: self.must_run.0,
            was_on: self.unit_on_t0.0,
            initial_power: self.power_output_t0,
            initial_up: self.time_up_t0.0,
            initial_down: self.time_down_t0.0,
            ..Unit::new(name, [])
        }
    }
}

impl From<&Unit> for ThermalEntry {
    fn from(unit: &Unit) -> Self {
        let start = |&(lag, cost)| StartEntry {
            lag: Count(lag),
            cost,
        };
        let point = |&(mw, cost)| CurveEntry { mw, cost };
        // JSON has no infinity.
        let finite = |limit: f64| limit.min(f64::MAX);
        Self {
            must_run: Flag(unit.must_run),
            power_output_minimum: unit.minimum,
            power_output_maximum: unit.maximum,
            ramp_up_limit: finite(unit.ramp_up),
            ramp_down_limit: finite(unit.ramp_down),
            ramp_startup_limit: finite(unit.start_limit),
            ramp_shutdown_limit: finite(unit.stop_limit),
            time_up_minimum: Count(unit.minimum_up),
            time_down_minimum: Count(unit.minimum_down),
            power_output_t0: unit.initial_power,
            unit_on_t0: Flag(unit.was_on),
            time_up_t0: Count(unit.initial_up),
            time_down_t0: Count(unit.initial_down),
            startup: unit.starts.iter().map(start).collect(),
            piecewise_production: unit.curve.iter().map(point).collect(),
        }
    }
}

impl From<&Renewable> for RenewableEntry {
    fn from(plant: &Renewable) -> Self {
        Self {
            power_output_minimum: plant.minimum.clone(),
            power_output_maximum: plant.maximum.clone(),
        }
    }
}

/// A number of periods. Data frames write 3 as `3.0`, so that reads too.
#[derive(Serialize)]
struct Count(usize);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Whole::COUNT).map(Self)
    }
}

/// 0 or 1, or `false` or `true`.
struct Flag(bool);

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_any(Whole::FLAG)
            .map(|value| Self(value == 1))
    }
}

impl Serialize for Flag {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(self.0.into())
    }
}

struct Whole {
    most: f64,
    expected: &'static str,
}

impl Whole {
    const FLAG: Self = Self {
        most: 1.0,
        expected: "0 or 1",
    };
    const COUNT: Self = Self {
        most: f64::MAX,
        expected: "a whole number of periods, at least 0",
    };

    fn accept<E: de::Error>(&self, value: f64, found: Unexpected<'_>) -> Result<usize, E> {
        if value.fract() == 0.0 && (0.0..=self.most).contains(&value) {
            Ok(value as usize)
        } else {
            Err(E::invalid_value(found, self))
        }
    }
}

impl Visitor<'_> for Whole {
    type Value = usize;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.expected)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<usize, E> {
        if self.most == Self::FLAG.most {
            Ok(value.into())
        } else {
            Err(E::invalid_type(Unexpected::Bool(value), &self))
        }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<usize, E> {
        self.accept(value as f64, Unexpected::Signed(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<usize, E> {
        self.accept(value as f64, Unexpected::Unsigned(value))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<usize, E> {
        self.accept(value, Unexpected::Float(value))
    }
}

/// An object's entries in order, with repeated names kept so that they can be refused.
struct Named<T>(Vec<(String, T)>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
            type Value = Named<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an object with one entry for each plant")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Named<T>, A::Error> {
                let entries = std::iter::from_fn(|| map.next_entry().transpose());
                entries.collect::<Result<_, _>>().map(Named)
            }

            /// Some writers cannot tell an empty object from an empty list.
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Named<T>, A::Error> {
                match list.next_element::<de::IgnoredAny>()? {
                    None => Ok(Named(Vec::new())),
                    Some(_) => Err(de::Error::invalid_type(Unexpected::Seq, &self)),
                }
            }
        }
        deserializer.deserialize_any(Entries(PhantomData))
    }
}
