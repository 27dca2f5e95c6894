//! A table of numbers as coloured cells.

use super::{Axis, Chart};

/// From light to dark: Paul Tol's scheme "YlOrBr".
const SHADES: [[u8; 3]; 7] = [
    [0xff, 0xf7, 0xbc],
    [0xfe, 0xe3, 0x91],
    [0xfe, 0xc4, 0x4f],
    [0xfb, 0x9a, 0x29],
    [0xec, 0x70, 0x14],
    [0xb3, 0x40, 0x04],
    [0x66, 0x25, 0x06],
];

impl Chart {
    /// A row of cells for each `(name, values)`, the first on top, at 1, 2, 3 and so on. The higher a
    /// value, the darker its cell; one that is not finite has none. The colours each take about as
    /// many of the different values, so that a few extreme ones do not hide the rest.
    pub fn heat_map(
        title: impl Into<String>,
        x: Axis,
        rows: impl IntoIterator<Item = (impl Into<String>, Vec<f64>)>,
    ) -> Self {
        let (names, mut rows): (Vec<String>, Vec<Vec<f64>>) = rows
            .into_iter()
            .map(|(name, values)| (name.into(), values))
            .unzip();
        // Values that read alike in the legend are alike.
        let short = |value: f64| format!("{value:.2e}").parse::<f64>().unwrap_or(value) + 0.0;
        rows.iter_mut()
            .flatten()
            .for_each(|value| *value = short(*value));
        let mut values = Vec::from_iter(
            rows.iter()
                .flatten()
                .copied()
                .filter(|value| value.is_finite()),
        );
        values.sort_by(f64::total_cmp);
        values.dedup();
        let classes = values.len().min(SHADES.len());
        let mut chart = Self::new(title, x, Axis::named(names).reversed());
        for class in (0..classes).rev() {
            let own = &values[class * values.len() / classes..(class + 1) * values.len() / classes];
            let range = own[0]..=own[own.len() - 1];
            let mut boxes = Vec::new();
            for (row, values) in (0u32..).map(f64::from).zip(&rows) {
                let mut left = 0.5;
                for run in values.chunk_by(|a, b| range.contains(a) == range.contains(b)) {
                    let right = left + run.len() as f64;
                    boxes.extend(
                        range
                            .contains(&run[0])
                            .then_some([(left, row - 0.45), (right, row + 0.45)]),
                    );
                    left = right;
                }
            }
            let text = |value: f64| match value == 0.0 || (1e-3..1e7).contains(&value.abs()) {
                true => value.to_string(),
                false => format!("{value:e}"),
            };
            let name = match own {
                [first, .., last] => format!("{} to {}", text(*first), text(*last)),
                _ => text(own[0]),
            };
            chart = chart.with_boxes(name, boxes);
            let shade = SHADES[(2 * class + 1) * SHADES.len() / (2 * classes)];
            chart.series.last_mut().expect("one was just added").colour = Some(shade);
        }
        // A box without height keeps every column on the axis, even an empty one.
        let columns = rows.iter().map(Vec::len).max().unwrap_or(0) as f64;
        chart.with_boxes("", [[(0.5, -0.5), (columns + 0.5, -0.5)]])
    }
}
