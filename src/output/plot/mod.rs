//! Pictures of results.
//!
//! A [`chart::Chart`] says what is shown, and knows nothing of how. A terminal draws it in characters. For a file,
//! plotters lays it out as a [`Scene`] of plain shapes, and each format needs only to paint those few shapes.

mod axes;
mod bars;
pub(crate) mod chart;
mod heat_map;
mod lines;
mod panels;
mod png;
mod scene;
mod svg;
pub(crate) mod terminal;

pub(crate) use bars::bars;
pub(crate) use heat_map::heat_map;
pub(crate) use lines::{MOST_NAMED, lines};
pub(crate) use panels::{Panel, panels};
pub(crate) use scene::Scene;
