//! Families of definitions, and models without numbers.
//!
//! The expected values are closed forms, or come from the same model written out by the test.

mod definitions;
mod events;
mod exports;
mod observing;
mod symbols;
mod tables;
mod written_out;

use crate::harness::{Csv, Desk};

/// Three groups that each decay at their own rate, from 100, 200 and 300.
const DECAY: &str = "ages = 1..3; rate(ages) = [0.1, 0.2, 0.3];
A(i in ages) = (leave(i), rate(i)).B(i); B(ages) = Stop;
all(i in ages, A(i)[100 * i])";

fn left(group: u8, time: f64) -> f64 {
    100.0 * f64::from(group) * (-0.1 * f64::from(group) * time).exp()
}

/// The result of a command on a PEPA model, which must give no warning.
#[track_caller]
fn quietly(text: &str, command: &str, flags: &str) -> Csv {
    let done = Desk::with("m.pepa", text).run(&format!("{command} m.pepa {flags}"));
    assert_eq!(done.err, "");
    Csv::parse(&done.success())
}
