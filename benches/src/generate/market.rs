//! The CSV files of a factor model, for the benchmarks of their reader.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use levelcut::portfolio::{Files, Portfolio};
use rand::Rng;

use super::random;

/// Files of a market, and the numbers that a reader must find in them.
pub(crate) struct Market {
    pub(crate) files: Files,
    source: Portfolio<'static>,
}

impl Market {
    /// Exposures have four decimals, as vendors give them, and all else every digit.
    pub(crate) fn write(
        assets: usize,
        factors: usize,
        seed: u64,
        folder: &Path,
    ) -> io::Result<Self> {
        let (source, mut rng) = (Portfolio::generate(assets, factors, seed), random(seed));
        let paths =
            ["assets", "exposures", "covariance"].map(|name| folder.join(format!("{name}.csv")));
        let open = |file: usize| File::create(&paths[file]).map(BufWriter::new);
        let (mut table, mut exposures, mut covariance) = (open(0)?, open(1)?, open(2)?);
        let names = String::from_iter((0..factors).map(|factor| format!(",F{factor}")));
        writeln!(
            table,
            "asset,expected_return,specific_variance,lower,upper,holding,trade_cost"
        )?;
        writeln!(exposures, "asset{names}")?;
        writeln!(covariance, "factor{names}")?;
        for (asset, own) in source.risk().exposures().chunks(factors).enumerate() {
            let (mean, holding) = (source.expected_returns()[asset], source.holding(asset));
            let (variance, cost) = (rng.random_range(0.02..0.25), rng.random_range(5e-4..5e-3));
            writeln!(table, "A{asset},{mean},{variance},0,1,{holding},{cost}")?;
            write!(exposures, "A{asset}")?;
            own.iter()
                .try_for_each(|exposure| write!(exposures, ",{exposure:.4}"))?;
            writeln!(exposures)?;
        }
        for factor in 0..factors {
            let entry = |other| if other == factor { ",0.001" } else { ",0.0001" };
            writeln!(
                covariance,
                "F{factor}{}",
                String::from_iter((0..factors).map(entry))
            )?;
        }
        [table, exposures, covariance]
            .iter_mut()
            .try_for_each(Write::flush)?;
        let [table, exposures, covariance] = paths;
        let files = Files::factors(table, exposures, covariance);
        Ok(Self { files, source })
    }

    pub(crate) fn matches(&self, read: &Portfolio<'_>) -> bool {
        let (written, found) = (self.source.risk().exposures(), read.risk().exposures());
        read.expected_returns() == self.source.expected_returns()
            && written.len() == found.len()
            && written.iter().zip(found).all(|(a, b)| (a - b).abs() < 1e-4)
    }
}
