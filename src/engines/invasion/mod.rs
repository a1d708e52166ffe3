//! Whether an infection can invade: R0, and how fast it grows while it is rare.
//!
//! First the population without it must settle, which is `healthy`. The equations of the infected are then `linear`, and
//! both answers are the largest eigenvalue of a matrix with no negative entry off its diagonal, which `perron` finds. Those
//! of pairs are not linear even then, so their growth is `measured`.

mod healthy;
mod linear;
mod measured;
mod perron;

pub(crate) use healthy::DiseaseFree;
pub(crate) use linear::Linear;
pub(crate) use measured::growth_of_pairs;
