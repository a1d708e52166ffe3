//! Charts as SVG, whose labels stay text, and as PNG drawn from that with a built-in font.

use super::chart::{Chart, HeatMap, PALETTE, Series, extent, widened};
use crate::base::number::significant;
use crate::base::{Result, error};
use plotters::coord::{Shift, types::RangedCoordf64};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use resvg::usvg;

const FONT: (&str, u32) = ("DejaVu Sans, Helvetica, Arial, sans-serif", 18);
/// plotters rounds to whole units, so curves are drawn this many times larger and scaled down.
const FINE: i32 = 10;
const GREY: RGBColor = RGBColor(190, 190, 190);
/// Points along the viridis scale, which is even in lightness and safe for colour-blind readers.
const VIRIDIS: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = std::result::Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

fn font() -> TextStyle<'static> {
    (FONT.0, FONT.1 * FINE as u32).into_font().color(&BLACK)
}

fn caption(name: &str) -> String {
    let mut letters = name.chars().filter(|c| !c.is_control());
    letters.by_ref().take(36).collect::<String>() + if letters.next().is_some() { "…" } else { "" }
}

fn render(width: i32, height: i32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, ((width * FINE) as u32, (height * FINE) as u32)).into_drawing_area();
    area.fill(&WHITE)
        .and_then(|()| draw(&area))
        .and_then(|()| area.present())
        .map_err(|failure| error(format!("the plot cannot be drawn: {failure}")))?;
    drop(area);
    Ok(svg.replacen(
        &format!("width=\"{}\" height=\"{}\"", width * FINE, height * FINE),
        &format!("width=\"{width}\" height=\"{height}\""),
        1,
    ))
}

fn axes<'a, 'b>(
    area: &'a Area<'b>,
    ranges: [(f64, f64); 2],
    labels: [&str; 2],
    ticks: [&dyn Fn(&f64) -> String; 2],
) -> Drawn<Axes<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder
        .margin(16 * FINE)
        .margin_right(24 * FINE)
        .x_label_area_size(48 * FINE)
        .y_label_area_size(80 * FINE);
    let mut axes = builder.build_cartesian_2d(ranges[0].0..ranges[0].1, ranges[1].0..ranges[1].1)?;
    let mut mesh = axes.configure_mesh();
    mesh.disable_mesh()
        .x_desc(caption(labels[0]))
        .y_desc(caption(labels[1]))
        .x_labels(9)
        .y_labels(9)
        .x_label_formatter(ticks[0])
        .y_label_formatter(ticks[1]);
    mesh.label_style(font())
        .axis_desc_style(font())
        .axis_style(BLACK.stroke_width(FINE as u32))
        .set_all_tick_mark_size(5 * FINE)
        .draw()?;
    Ok(axes)
}

fn colour(series: &Series) -> RGBColor {
    series
        .colour
        .map_or(GREY, |at| RGBColor(PALETTE[at].0, PALETTE[at].1, PALETTE[at].2))
}

fn stroke(area: &Area, points: Vec<(i32, i32)>, series: &Series) -> Drawn {
    let style = colour(series).stroke_width(if series.colour.is_some() { 2 * FINE } else { FINE / 2 } as u32);
    match (series.dash, &points[..]) {
        (_, [only]) => area.draw(&Circle::new(*only, 3 * FINE, colour(series).filled())),
        (0, _) => area.draw(&PathElement::new(points, style)),
        (dash, _) => area.draw(&plotters::element::DashedPathElement::new(
            points,
            [9, 2, 16, 5][(dash - 1) % 4] * FINE,
            4 * FINE,
            style,
        )),
    }
}

pub(crate) fn lines(chart: &Chart) -> Result<String> {
    let mut keys: Vec<_> = chart
        .series
        .iter()
        .filter(|series| series.colour.is_some())
        .map(|series| Series {
            values: vec![],
            spread: vec![],
            ..series.clone()
        })
        .collect();
    keys.extend((chart.crowd() > 0).then(|| Series {
        name: format!("{} others", chart.crowd()),
        ..Series::default()
    }));
    let banded = chart
        .series
        .iter()
        .any(|series| series.colour.is_some() && !series.spread.is_empty());
    let longest = keys
        .iter()
        .map(|key| caption(&key.name).chars().count())
        .max()
        .unwrap_or(0)
        .max(if banded { 11 } else { 0 });
    render(
        660 + 56 + 9 * longest as i32,
        420.max(24 * keys.len() as i32 + 64),
        |area| {
            let x: Vec<_> = chart
                .x
                .iter()
                .map(|&x| if chart.logarithmic { x.log10() } else { x })
                .collect();
            let (plot, (low, high)) = (area.split_horizontally(660 * FINE).0, chart.y_range());
            let across = |x: &f64| {
                if chart.logarithmic {
                    significant(10_f64.powf(*x), 2)
                } else {
                    significant(*x, 6)
                }
            };
            let ranges = [widened(extent(x.iter().copied())), (low, high + 0.03 * (high - low))];
            let axes = axes(
                &plot,
                ranges,
                [&chart.x_label, &chart.y_label],
                [&across, &|y| significant(*y, 5)],
            )?;
            let point = |at: usize, y: f64| axes.backend_coord(&(x[at], y.max(low)));
            let (named, crowd): (Vec<_>, Vec<_>) = chart.series.iter().partition(|series| series.colour.is_some());
            let places: Vec<_> = (0..x.len())
                .filter(|at| at % x.len().div_ceil(4000) == 0 || at + 1 == x.len())
                .collect();
            for series in named.iter().filter(|series| !series.spread.is_empty()) {
                let edge = |side: f64| {
                    places
                        .iter()
                        .filter(|&&at| series.values[at].is_finite())
                        .map(move |&at| point(at, series.values[at] + side * series.spread[at]))
                };
                area.draw(&Polygon::new(
                    edge(2.0).chain(edge(-2.0).rev()).collect::<Vec<_>>(),
                    colour(series).mix(0.18).filled(),
                ))?;
            }
            for series in crowd.iter().step_by(crowd.len().div_ceil(1000).max(1)).chain(&named) {
                for run in places
                    .split(|&at| series.values[at].is_nan())
                    .filter(|run| !run.is_empty())
                {
                    stroke(
                        area,
                        run.iter().map(|&at| point(at, series.values[at])).collect(),
                        series,
                    )?;
                }
            }
            let label = |row: usize, text: &str| {
                area.draw_text(
                    text,
                    &font().pos(Pos::new(HPos::Left, VPos::Center)),
                    (700 * FINE, (28 + 24 * row as i32) * FINE),
                )
            };
            for (row, key) in keys.iter().enumerate() {
                stroke(
                    area,
                    [660, 692].map(|x| (x * FINE, (28 + 24 * row as i32) * FINE)).to_vec(),
                    key,
                )?;
                label(row, &caption(&key.name))?;
            }
            if banded {
                let middle = 28 + 24 * keys.len() as i32;
                area.draw(&Rectangle::new(
                    [(660 * FINE, (middle - 7) * FINE), (692 * FINE, (middle + 7) * FINE)],
                    BLACK.mix(0.18).filled(),
                ))?;
                label(keys.len(), "mean ± 2 sd")?;
            }
            Ok(())
        },
    )
}

fn shade(share: f64) -> RGBColor {
    let place = share.clamp(0.0, 1.0) * 4.0;
    let below = (place as usize).min(3);
    let [r, g, b] = [0, 1, 2].map(|part| {
        (VIRIDIS[below][part] + (place - below as f64) * (VIRIDIS[below + 1][part] - VIRIDIS[below][part])) as u8
    });
    RGBColor(r, g, b)
}

/// One panel for each column, two abreast. A point that failed is left white.
pub(crate) fn heat_map(map: &HeatMap) -> Result<String> {
    let (across, down) = (map.panels.len().clamp(1, 2), map.panels.len().div_ceil(2).max(1));
    let svg = render(600 * across as i32, 420 * down as i32, |area| {
        for (panel, (name, values)) in area.split_evenly((down, across)).iter().zip(&map.panels) {
            let (plot, key) = panel.split_horizontally(490 * FINE);
            let tick = |axis: usize| {
                move |at: &f64| {
                    map.axes[axis]
                        .1
                        .get(at.round() as usize)
                        .filter(|_| (at - at.round()).abs() < 1e-6)
                        .map_or(String::new(), |&value| significant(value, 3))
                }
            };
            let ranges = map.axes.each_ref().map(|axis| (-0.5, axis.1.len() as f64 - 0.5));
            let mut axes = axes(&plot, ranges, [&map.axes[0].0, &map.axes[1].0], [&tick(0), &tick(1)])?;
            let ((low, high), rows) = (widened(extent(values.iter().copied())), map.axes[1].1.len());
            let cell = |(at, value): (usize, &f64)| {
                let (x, y) = ((at / rows) as f64, (at % rows) as f64);
                Rectangle::new(
                    [(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)],
                    shade((value - low) / (high - low)).filled(),
                )
            };
            axes.draw_series(values.iter().enumerate().filter(|entry| !entry.1.is_nan()).map(cell))?;
            for step in 0..64 {
                key.draw(&Rectangle::new(
                    [(0, (356 - 5 * step) * FINE), (18 * FINE, (351 - 5 * step) * FINE)],
                    shade(f64::from(step) / 63.0).filled(),
                ))?;
            }
            let text = |text: &str, x: i32, y: i32| {
                key.draw_text(
                    text,
                    &font().pos(Pos::new(HPos::Left, VPos::Center)),
                    (x * FINE, y * FINE),
                )
            };
            (0..5).try_for_each(|at| {
                text(
                    &significant(low + f64::from(at) / 4.0 * (high - low), 4),
                    24,
                    356 - 80 * at,
                )
            })?;
            text(
                &caption(name),
                0.min(105 - 9 * caption(name).chars().count() as i32),
                10,
            )?;
        }
        Ok(())
    })?;
    Ok(svg.replace("<rect ", "<rect shape-rendering=\"crispEdges\" "))
}

pub(crate) fn png(svg: &str) -> Result<Vec<u8>> {
    let mut fonts = usvg::fontdb::Database::new();
    fonts.load_font_data(dejavu::sans::regular().to_vec());
    let fonts = usvg::FontdbResolver::new(|| fonts);
    let tree = usvg::Tree::from_str(
        svg,
        &usvg::Options::default(),
        &usvg::Resolvers {
            font: &fonts,
            ..Default::default()
        },
    )
    .map_err(|failure| error(format!("the plot cannot be drawn: {failure}")))?;
    let image = resvg::tiny_skia::Pixmap::new(2 * tree.size().width() as u32, 2 * tree.size().height() as u32);
    let mut image = image.ok_or_else(|| error("the plot is too large to draw"))?;
    resvg::render(
        &tree,
        resvg::tiny_skia::Transform::from_scale(2.0, 2.0),
        &mut image.as_mut(),
    );
    Ok(image
        .encode_png()
        .map_err(|failure| error(format!("the plot cannot be encoded: {failure}")))?)
}
