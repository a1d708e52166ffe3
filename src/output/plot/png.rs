//! A scene as PNG, with its text drawn from the outlines of a built-in font.
//!
//! Labels are names and numbers, so text is set one glyph after another with kerning, and needs no shaping engine.

use super::scene::{FINE, Mark, Scene, Shape, Text};
use crate::base::{Result, error};
use ab_glyph::{Font, FontRef, OutlineCurve, Point};
use plotters_backend::BackendCoord;
use plotters_backend::text_anchor::{HPos, VPos};
use tiny_skia::{FillRule, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, Transform};

/// The image has this many dots to a pixel of the scene, for print and for fine screens.
const DENSITY: i32 = 2;
/// How far a baseline lies below the top of its text, and half the height of a small letter, as shares of the font's size.
/// They are the `0.76em` and `0.5ex` of the SVG.
const TOP_TO_BASELINE: f32 = 0.76;
const HALF_X_HEIGHT: f32 = 0.25;

impl Scene {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let font = FontRef::try_from_slice(dejavu::sans::regular())
            .map_err(|failure| error::unsupported(format!("the plot cannot be drawn: {failure}")))?;
        let mut image = Pixmap::new((DENSITY * self.width) as u32, (DENSITY * self.height) as u32)
            .ok_or_else(|| error::too_large("the plot is too large to draw"))?;

        for mark in &self.marks {
            self.paint(mark, &font, &mut image);
        }
        Ok(image
            .encode_png()
            .map_err(|failure| error::io(format!("the plot cannot be encoded: {failure}")))?)
    }

    fn paint(&self, mark: &Mark, font: &FontRef, image: &mut Pixmap) {
        let Some(path) = outline(&mark.shape, font) else { return };
        let (red, green, blue) = mark.colour.rgb;
        let mut paint = Paint::default();
        paint.set_color_rgba8(red, green, blue, (255.0 * mark.colour.alpha).round() as u8);
        paint.anti_alias = !(self.is_tiled && matches!(mark.shape, Shape::Rectangle { .. }));

        let scale = DENSITY as f32 / FINE as f32;
        let to_dots = Transform::from_scale(scale, scale);
        match mark.shape {
            Shape::Line { width, .. } => {
                image.stroke_path(
                    &path,
                    &paint,
                    &Stroke {
                        width: width as f32,
                        ..Stroke::default()
                    },
                    to_dots,
                    None,
                );
            }
            _ => image.fill_path(&path, &paint, FillRule::Winding, to_dots, None),
        }
    }
}

/// Nothing, for a shape that covers nothing.
fn outline(shape: &Shape, font: &FontRef) -> Option<Path> {
    match *shape {
        Shape::Line { ref points, .. } | Shape::Polygon(ref points) => through(points),
        Shape::Rectangle {
            top_left: (left, top),
            bottom_right: (right, bottom),
        } => Rect::from_ltrb(left as f32, top as f32, right as f32, bottom as f32).map(PathBuilder::from_rect),
        Shape::Disc { centre: (x, y), radius } => PathBuilder::from_circle(x as f32, y as f32, radius as f32),
        Shape::Text(ref text) => set_text(text, font),
    }
}

fn through(points: &[BackendCoord]) -> Option<Path> {
    let (&(x, y), rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(x as f32, y as f32);
    for &(x, y) in rest {
        path.line_to(x as f32, y as f32);
    }
    path.finish()
}

fn set_text(
    Text {
        text,
        at: (x, y),
        anchor,
        size,
        degrees,
    }: &Text,
    font: &FontRef,
) -> Option<Path> {
    // The glyphs are set in the font's own units, along a baseline from the origin, with y upward.
    let mut path = PathBuilder::new();
    let mut pen = 0.0;
    let mut previous = None;
    for glyph in text.chars().map(|letter| font.glyph_id(letter)) {
        if let Some(previous) = previous.replace(glyph) {
            pen += font.kern_unscaled(previous, glyph);
        }
        if let Some(outline) = font.outline(glyph) {
            trace(&outline.curves, pen, &mut path);
        }
        pen += font.h_advance_unscaled(glyph);
    }

    let size = *size as f32;
    let scale = size / font.units_per_em()?;
    let share_before = match anchor.h_pos {
        HPos::Left => 0.0,
        HPos::Center => 0.5,
        HPos::Right => 1.0,
    };
    let drop = match anchor.v_pos {
        VPos::Top => TOP_TO_BASELINE,
        VPos::Center => HALF_X_HEIGHT,
        VPos::Bottom => -HALF_X_HEIGHT,
    };

    let to_scene = Transform::from_scale(scale, -scale)
        .post_translate(-share_before * pen * scale, drop * size)
        .post_rotate(f32::from(*degrees))
        .post_translate(*x as f32, *y as f32);
    path.finish()?.transform(to_scene)
}

/// Adds the curves of a glyph that stands at `pen`. A contour starts wherever a curve does not go on from the last.
fn trace(curves: &[OutlineCurve], pen: f32, path: &mut PathBuilder) {
    let mut reached: Option<Point> = None;
    for curve in curves {
        let (OutlineCurve::Line(from, to) | OutlineCurve::Quad(from, _, to) | OutlineCurve::Cubic(from, _, _, to)) =
            *curve;
        if reached.replace(to) != Some(from) {
            path.move_to(pen + from.x, from.y);
        }

        match *curve {
            OutlineCurve::Line(..) => path.line_to(pen + to.x, to.y),
            OutlineCurve::Quad(_, by, _) => path.quad_to(pen + by.x, by.y, pen + to.x, to.y),
            OutlineCurve::Cubic(_, first, second, _) => {
                path.cubic_to(pen + first.x, first.y, pen + second.x, second.y, pen + to.x, to.y);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use plotters_backend::text_anchor::Pos;

    #[test]
    fn text_stands_where_its_anchor_says() {
        let font = FontRef::try_from_slice(dejavu::sans::regular()).unwrap();
        let bounds = |across, degrees| {
            let anchor = Pos::new(across, VPos::Top);
            let text = Text {
                text: "HμH".into(),
                at: (500, 300),
                anchor,
                size: 100.0,
                degrees,
            };
            set_text(&text, &font).unwrap().bounds()
        };

        assert!((500.0..515.0).contains(&bounds(HPos::Left, 0).left()));
        assert!((485.0..500.0).contains(&bounds(HPos::Right, 0).right()));
        assert!((300.0..305.0).contains(&bounds(HPos::Left, 0).top()));
        // Turned to read upward, it hangs to the right of its point, and is centred on it.
        let turned = bounds(HPos::Center, 270);
        assert!((500.0..505.0).contains(&turned.left()));
        assert!((turned.top() + turned.bottom() - 600.0).abs() < 1.0);
    }
}
