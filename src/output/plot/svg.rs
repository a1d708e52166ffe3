//! A scene as SVG, whose labels stay text.

use super::scene::{FINE, Mark, Scene, Shape, Text};
use crate::output::put;
use plotters_backend::BackendCoord;
use plotters_backend::text_anchor::{HPos, VPos};
use quick_xml::escape::escape;

const FONTS: &str = "DejaVu Sans, Helvetica, Arial, sans-serif";

impl Scene {
    pub fn to_svg(&self) -> String {
        let Self { width, height, .. } = self;
        let size = format!(
            r#"width="{width}" height="{height}" viewBox="0 0 {} {}""#,
            width * FINE,
            height * FINE
        );

        let mut out = String::new();
        put!(out, r#"<svg {size} xmlns="http://www.w3.org/2000/svg">"#);
        for mark in &self.marks {
            put!(out, "{}", self.element(mark));
        }
        out + "</svg>\n"
    }

    fn element(&self, mark: &Mark) -> String {
        let (red, green, blue) = mark.colour.rgb;
        let colour = format!("#{red:02X}{green:02X}{blue:02X}");
        let opacity = format!(r#"opacity="{}""#, mark.colour.alpha);
        let filled = format!(r#"{opacity} fill="{colour}""#);

        match &mark.shape {
            Shape::Line { points, width } => {
                let stroked = format!(r#"fill="none" {opacity} stroke="{colour}" stroke-width="{width}""#);
                format!(r#"<polyline {stroked} points="{}"/>"#, listed(points))
            }
            Shape::Polygon(points) => format!(r#"<polygon {filled} points="{}"/>"#, listed(points)),
            Shape::Rectangle {
                top_left: (left, top),
                bottom_right: (right, bottom),
            } => {
                let edges = if self.is_tiled {
                    r#" shape-rendering="crispEdges""#
                } else {
                    ""
                };
                let place = format!(
                    r#"x="{left}" y="{top}" width="{}" height="{}""#,
                    right - left,
                    bottom - top
                );
                format!(r#"<rect{edges} {place} {filled} stroke="none"/>"#)
            }
            Shape::Disc { centre: (x, y), radius } => {
                format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" {filled} stroke="none"/>"#)
            }
            Shape::Text(text) => text_element(text, &filled),
        }
    }
}

fn listed(points: &[BackendCoord]) -> String {
    points.iter().map(|(x, y)| format!("{x},{y} ")).collect()
}

fn text_element(
    Text {
        text,
        at: (x, y),
        anchor,
        size,
        degrees,
    }: &Text,
    filled: &str,
) -> String {
    let across = match anchor.h_pos {
        HPos::Left => "start",
        HPos::Center => "middle",
        HPos::Right => "end",
    };
    let baseline = match anchor.v_pos {
        VPos::Top => "0.76em",
        VPos::Center => "0.5ex",
        VPos::Bottom => "-0.5ex",
    };

    let place = format!(r#"x="{x}" y="{y}" dy="{baseline}" text-anchor="{across}""#);
    let font = format!(r#"font-family="{FONTS}" font-size="{size}""#);
    let turn = if *degrees > 0 {
        format!(r#" transform="rotate({degrees}, {x}, {y})""#)
    } else {
        String::new()
    };
    format!("<text {place} {font} {filled}{turn}>\n{}\n</text>", escape(text))
}
