//! What does it look like?

use super::compare::Comparison;
use crate::base::{Curves, Result, Shape, Table, error};
use crate::output::plot::{self, Scene, chart::Chart, terminal};

/// A picture of a result, to be drawn as SVG, as PNG or in text.
#[derive(Clone, Copy, Debug)]
pub struct Figure<'r> {
    table: &'r Table,
    /// What a simulated table is compared with.
    approximations: &'r [Curves],
}

impl Table {
    /// The curves of a trajectory or of a sweep along one axis, the heat map of a sweep along two, the panels of the
    /// curves of a fit, the bars of a study of sensitivity, or the dots of an attractor.
    pub fn figure(&self) -> Result<Figure<'_>> {
        let refusal = match &self.shape {
            Shape::List => "these rows follow neither time nor a parameter, so there is nothing to plot",
            Shape::Grid(axes) if axes.len() > 2 => {
                "⟦plot⟧ draws curves for one ⟦vary⟧ and a heat map for two, but no more"
            }
            Shape::Grid(_) | Shape::Curves { .. } | Shape::Dots { .. } | Shape::Panels { .. } | Shape::Ranking(_) => {
                return Ok(Figure {
                    table: self,
                    approximations: &[],
                });
            }
        };
        Err(error::unsupported(refusal).into())
    }
}

impl Comparison {
    /// The columns that move most, each in one colour: solid for simulation, and dashed for the approximations.
    pub fn figure(&self) -> Figure<'_> {
        Figure {
            table: &self.simulated.table,
            approximations: &self.approximations,
        }
    }
}

impl Figure<'_> {
    /// SVG, whose labels stay text.
    pub fn to_svg(&self) -> Result<String> {
        Ok(self.scene()?.to_svg())
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        self.scene()?.to_png()
    }

    /// The curves in characters, for a terminal of that width. Bars and heat maps have no such form, and a comparison shows its runs.
    pub fn to_text(&self, width: usize, is_coloured: bool) -> Option<String> {
        let draw = |chart: Chart| terminal::draw(&chart, width, is_coloured);
        match &self.table.shape {
            Shape::Curves { .. } | Shape::Dots { .. } => Some(draw(Chart::new(self.table, terminal::MOST_NAMED))),
            Shape::Panels { across, .. } => {
                let shown = plot::Panel::all(self.table).into_iter().take(terminal::MOST_PANELS);
                Some(shown.map(|panel| draw(panel.chart(across))).collect())
            }
            Shape::List | Shape::Grid(_) | Shape::Ranking(_) => None,
        }
    }

    fn scene(&self) -> Result<Scene> {
        match (&self.table.shape, self.approximations) {
            (Shape::Grid(axes), _) => plot::heat_map(self.table, &axes[0], &axes[1]),
            (Shape::Panels { across, level }, _) => plot::panels(self.table, across, *level),
            (Shape::Ranking(measures), _) => plot::bars(self.table, measures),
            (_, []) => plot::lines(&Chart::new(self.table, plot::MOST_NAMED)),
            (_, approximations) => plot::lines(&Chart::comparing(self.table, approximations)),
        }
    }
}
