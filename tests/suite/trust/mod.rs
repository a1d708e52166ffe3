//! Response times, the check of each approximation, and the noise, communication and cycles of WSCCS.

mod attractors;
mod checks;
mod communication;
mod passages;
mod tick_noise;
#[path = "../../support/trials.rs"]
mod trials;
