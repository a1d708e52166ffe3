//! A picture as a list of plain shapes, recorded from plotters.

use crate::base::{Result, error};
use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, DrawingAreaErrorKind, IntoDrawingArea, WHITE};
use plotters_backend::text_anchor::Pos;
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle};
use plotters_backend::{DrawingBackend, DrawingErrorKind, FontTransform};
use std::convert::Infallible;

/// plotters rounds to whole units, so a scene has this many of them to a pixel.
pub(super) const FINE: i32 = 10;
/// plotters gives a font by the height of its line, which is this many times its size.
const LINE_HEIGHT: f64 = 1.24;

pub(super) type Area<'s> = DrawingArea<&'s mut Scene, Shift>;
pub(super) type Drawn<T = ()> = std::result::Result<T, DrawingAreaErrorKind<Infallible>>;

pub(crate) struct Scene {
    /// In pixels.
    pub(super) width: i32,
    pub(super) height: i32,
    /// From the back to the front.
    pub(super) marks: Vec<Mark>,
    /// Whether rectangles are tiles, between which smoothed edges would leave seams.
    pub(super) is_tiled: bool,
}

pub(super) struct Mark {
    pub shape: Shape,
    pub colour: BackendColor,
}

/// All but a line are filled, and have no outline.
pub(super) enum Shape {
    Line {
        points: Vec<BackendCoord>,
        width: u32,
    },
    Polygon(Vec<BackendCoord>),
    Rectangle {
        top_left: BackendCoord,
        bottom_right: BackendCoord,
    },
    Disc {
        centre: BackendCoord,
        radius: u32,
    },
    Text(Text),
}

pub(super) struct Text {
    pub text: String,
    pub at: BackendCoord,
    /// The point of the text that lies there.
    pub anchor: Pos,
    pub size: f64,
    /// Clockwise about that point.
    pub degrees: u16,
}

impl Scene {
    /// What `draw` puts on a white page of so many pixels.
    pub(super) fn record(width: i32, height: i32, draw: impl FnOnce(&Area) -> Drawn) -> Result<Self> {
        let mut scene = Self {
            width,
            height,
            marks: Vec::new(),
            is_tiled: false,
        };
        let area = (&mut scene).into_drawing_area();
        let drawn = area.fill(&WHITE).and_then(|()| draw(&area));
        drop(area);

        drawn.map_err(|failure| error::unsupported(format!("the plot cannot be drawn: {failure}")))?;
        Ok(scene)
    }

    fn add(&mut self, shape: Shape, colour: BackendColor) -> Recorded {
        if colour.alpha > 0.0 {
            self.marks.push(Mark { shape, colour });
        }
        Ok(())
    }
}

type Recorded = std::result::Result<(), DrawingErrorKind<Infallible>>;

impl DrawingBackend for &mut Scene {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        ((self.width * FINE) as u32, (self.height * FINE) as u32)
    }

    fn ensure_prepared(&mut self) -> Recorded {
        Ok(())
    }

    fn present(&mut self) -> Recorded {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Recorded {
        self.add(
            Shape::Rectangle {
                top_left: (x, y),
                bottom_right: (x + 1, y + 1),
            },
            colour,
        )
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Recorded {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Recorded {
        self.add(
            Shape::Line {
                points: path.into_iter().collect(),
                width: style.stroke_width(),
            },
            style.color(),
        )
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Recorded {
        self.add(Shape::Polygon(path.into_iter().collect()), style.color())
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        top_left: BackendCoord,
        bottom_right: BackendCoord,
        style: &S,
        _: bool,
    ) -> Recorded {
        self.add(Shape::Rectangle { top_left, bottom_right }, style.color())
    }

    fn draw_circle<S: BackendStyle>(&mut self, centre: BackendCoord, radius: u32, style: &S, _: bool) -> Recorded {
        self.add(Shape::Disc { centre, radius }, style.color())
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Recorded {
        let degrees = match style.transform() {
            FontTransform::None => 0,
            FontTransform::Rotate90 => 90,
            FontTransform::Rotate180 => 180,
            FontTransform::Rotate270 => 270,
        };
        let text = Text {
            text: text.to_owned(),
            at,
            anchor: style.anchor(),
            size: style.size() / LINE_HEIGHT,
            degrees,
        };
        self.add(Shape::Text(text), style.color())
    }
}
