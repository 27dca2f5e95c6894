//! Lays a chart out and draws it with plotters.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Scale;
use super::label::{LONGEST_NAME, printable, shorten};
use super::{Chart, Mark, Series};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const WIDTH: u32 = 900;
const HEIGHT: u32 = 380;
/// The height of a bar or of a line of the legend.
const ROW: u32 = 22;
/// The height of the title and the horizontal axis together.
const FRAME: u32 = 105;
const FONT: (&str, u32) = ("sans-serif", 16);
/// A generous width of one letter of [`FONT`]; the viewer's font is not known.
const LETTER: u32 = 8;
/// A line with no more points than this shows each of them.
const FEW_POINTS: usize = 30;

/// From Paul Tol's bright and muted schemes.
const COLOURS: [RGBColor; 10] = [
    RGBColor(0x44, 0x77, 0xaa),
    RGBColor(0xee, 0x66, 0x77),
    RGBColor(0x22, 0x88, 0x33),
    RGBColor(0xcc, 0xbb, 0x44),
    RGBColor(0x66, 0xcc, 0xee),
    RGBColor(0xaa, 0x33, 0x77),
    RGBColor(0xbb, 0xbb, 0xbb),
    RGBColor(0x44, 0xaa, 0x99),
    RGBColor(0x33, 0x22, 0x88),
    RGBColor(0x99, 0x99, 0x33),
];

pub(super) fn chart(chart: &Chart, svg: &mut String) -> Drawn {
    let points = || chart.series.iter().flat_map(|series| &series.points);
    let x = chart.x.fit(points().map(|point| point.0));
    let y = chart.y.fit(points().map(|point| point.1));
    let label_width = width(y.ticks.iter().map(|tick| &tick.1)) + 40;
    let legend_width = width(chart.series.iter().map(|series| &series.name));
    let legend_width = if legend_width > 0 {
        legend_width + 30
    } else {
        0
    };
    let height = chart
        .y
        .names()
        .map_or(HEIGHT, |bars| FRAME + ROW * bars.max(1) as u32);
    let height = height.max(FRAME / 2 + ROW * chart.series.len() as u32);

    let page = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
    page.fill(&WHITE)?;
    let title = ("sans-serif", 20).into_font().style(FontStyle::Bold);
    page.draw(&Text::new(printable(&chart.title), (8, 10), title))?;
    let (left, right) = page.split_horizontally(WIDTH - legend_width);
    let mut plot = ChartBuilder::on(&left)
        .margin_top(42)
        .margin_right(24)
        .margin_left(8)
        .margin_bottom(8)
        .x_label_area_size(48)
        .y_label_area_size(label_width)
        .build_cartesian_2d(x, y)?;
    plot.configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08))
        .axis_style(BLACK.mix(0.5))
        .label_style(FONT)
        .x_desc(printable(&chart.x.label))
        .y_desc(printable(&chart.y.label))
        .draw()?;
    for (series, colour) in coloured(chart) {
        marks(&mut plot, series, colour)?;
    }
    legend(&right, chart)?;
    page.present()
}

fn coloured(chart: &Chart) -> impl Iterator<Item = (&Series, RGBColor)> {
    let own = |[red, green, blue]: [u8; 3]| RGBColor(red, green, blue);
    let turns = chart.series.iter().zip(COLOURS.into_iter().cycle());
    turns.map(move |(series, next)| (series, series.colour.map_or(next, own)))
}

fn marks(plot: &mut Plot<'_, '_>, series: &Series, colour: RGBColor) -> Drawn {
    let (area, points) = (plot.plotting_area(), &series.points);
    let dots = |radius: i32| {
        let dot = |&point| area.draw(&Circle::new(point, radius, colour.filled()));
        points.iter().try_for_each(dot)
    };
    match series.mark {
        Mark::Dots => dots(6),
        Mark::Line => {
            area.draw(&PathElement::new(points.clone(), colour.stroke_width(2)))?;
            if points.len() <= FEW_POINTS {
                dots(3)
            } else {
                Ok(())
            }
        }
        Mark::Boxes => points.chunks_exact(2).try_for_each(|corners| {
            area.draw(&Rectangle::new([corners[0], corners[1]], colour.filled()))
        }),
    }
}

fn legend(area: &Area<'_>, chart: &Chart) -> Drawn {
    let named = coloured(chart).filter(|(series, _)| !series.name.is_empty());
    for (top, (series, colour)) in (44..).step_by(ROW as usize).zip(named) {
        area.draw(&Rectangle::new([(0, top), (12, top + 12)], colour.filled()))?;
        area.draw(&Text::new(
            shorten(&series.name),
            (18, top + 1),
            FONT.into_font(),
        ))?;
    }
    Ok(())
}

fn width<'a>(names: impl Iterator<Item = &'a String>) -> u32 {
    let letters = names.map(|name| name.chars().count().min(LONGEST_NAME));
    LETTER * letters.max().unwrap_or(0) as u32
}
