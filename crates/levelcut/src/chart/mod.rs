//! Small SVG charts, as in the command line's reports.
//!
//! ```
//! use levelcut::chart::{Axis, Chart};
//!
//! let svg = Chart::new("Convergence", Axis::whole("iteration"), Axis::log("gap"))
//!     .with_line("level", [(1.0, 0.5), (2.0, 1e-2), (3.0, 1e-6)])
//!     .svg();
//! assert!(svg.starts_with("<svg"));
//! ```

mod axis;
mod draw;
mod heat;
mod label;

pub use axis::Axis;

/// A chart with two axes. Every name is shown as text, and points that an axis cannot show, such
/// as NaN, are left out.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    mark: Mark,
    points: Vec<(f64, f64)>,
    /// Red, green and blue, in place of the next colour of the scheme.
    colour: Option<[u8; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Line,
    Dots,
    /// Each two points are opposite corners.
    Boxes,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let (title, series) = (title.into(), Vec::new());
        Self {
            title,
            x,
            y,
            series,
        }
    }

    /// Horizontal bars from zero, one for each `(name, value)`, the first on top.
    pub fn bars(
        title: impl Into<String>,
        unit: impl Into<String>,
        bars: impl IntoIterator<Item = (impl Into<String>, f64)>,
    ) -> Self {
        let (names, values): (Vec<String>, Vec<f64>) = bars
            .into_iter()
            .map(|(name, value)| (name.into(), value))
            .unzip();
        let boxes = (0u32..).zip(values).map(|(place, value)| {
            let middle = f64::from(place);
            [(0.0, middle - 0.35), (value, middle + 0.35)]
        });
        Self::new(title, Axis::linear(unit), Axis::named(names).reversed()).with_boxes("", boxes)
    }

    /// Adds a line through `(x, y)` points. A series with an empty name has no legend.
    #[must_use]
    pub fn with_line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with(name.into(), Mark::Line, points.into_iter().collect())
    }

    /// Adds a dot at each `(x, y)` point.
    #[must_use]
    pub fn with_dots(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with(name.into(), Mark::Dots, points.into_iter().collect())
    }

    /// Adds filled rectangles, each given by two opposite corners.
    #[must_use]
    pub fn with_boxes(
        self,
        name: impl Into<String>,
        boxes: impl IntoIterator<Item = [(f64, f64); 2]>,
    ) -> Self {
        self.with(
            name.into(),
            Mark::Boxes,
            boxes.into_iter().flatten().collect(),
        )
    }

    /// The chart as an SVG element that needs no other file.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        draw::chart(self, &mut svg).expect("drawing into a string cannot fail");
        svg
    }

    fn with(mut self, name: String, mark: Mark, points: Vec<(f64, f64)>) -> Self {
        let shows = |&(x, y): &(f64, f64)| self.x.shows(x) && self.y.shows(y);
        let shapes = points.chunks(if mark == Mark::Boxes { 2 } else { 1 });
        let shapes = shapes.filter(|shape| shape.iter().all(shows));
        let points = shapes.flatten().copied().collect();
        self.series.push(Series {
            name,
            mark,
            points,
            colour: None,
        });
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_text() {
        let svg = Chart::bars("<b>", "a&b", [("<script>\0", 1.0)]).svg();
        for text in ["&lt;b&gt;", "a&amp;b", "&lt;script&gt;\u{fffd}"] {
            assert!(svg.contains(text), "{text} is missing from {svg}");
        }
    }

    #[test]
    fn awkward_data_draws_without_nan() {
        let next = 1.0 + f64::EPSILON;
        let cases: [&[f64]; 6] = [
            &[],
            &[0.0],
            &[f64::NAN, 2.0],
            &[1.0, next],
            &[f64::MIN, f64::MAX],
            &[5e-324, 1e-320],
        ];
        for values in cases {
            for axis in [Axis::linear("v"), Axis::whole("v"), Axis::log("v")] {
                let points = values.iter().map(|&value| (value, value));
                let svg = Chart::new("t", axis.clone(), axis)
                    .with_line("a", points)
                    .svg();
                assert!(
                    !svg.contains("NaN") && svg.trim_end().ends_with("</svg>"),
                    "{values:?}"
                );
            }
        }
    }
}
