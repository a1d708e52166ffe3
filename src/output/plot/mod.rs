//! Pictures of results.
//!
//! A [`chart::Chart`] says what is shown, and knows nothing of how. A terminal draws it in characters. For a file,
//! plotters lays it out as a [`Scene`] of plain shapes, and each format needs only to paint those few shapes.

#[cfg(feature = "plot")]
mod axes;
pub(crate) mod chart;
#[cfg(feature = "plot")]
mod heat_map;
#[cfg(feature = "plot")]
mod lines;
#[cfg(feature = "plot")]
mod png;
#[cfg(feature = "plot")]
mod scene;
#[cfg(feature = "plot")]
mod svg;
pub(crate) mod terminal;

#[cfg(feature = "plot")]
pub(crate) use {
    heat_map::heat_map,
    lines::{MOST_NAMED, lines},
    scene::Scene,
};
