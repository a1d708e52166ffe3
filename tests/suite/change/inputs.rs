use super::Law;
use crate::harness::{Desk, near, says};

const MODEL: &str = "k = 0.1; extra = 0; X = (die, k + extra).0; X[60]";

#[track_caller]
fn has_hazard(table: &str, flags: &str, hazard: f64) {
    let desk = Desk::with("m.pepa", MODEL);
    desk.write("t.csv", table);
    Law::binomial(60.0, f64::exp(-hazard)).holds_everywhere(&desk, &format!("m.pepa --inputs t.csv {flags}"), "X");
}

#[test]
fn a_value_holds_until_the_next_row() {
    has_hazard("day,k\n2,0.3\n3,0\n", "--times 9", 0.2 + 0.3);
    has_hazard("day,k\n2,0.3\n3,0.05\n", "--from 4 --times 6", 0.1);
    has_hazard("day,k,extra\n1,0.2,\n2,,0.1\n", "--times 3", 0.1 + 0.2 + 0.3);
    has_hazard("day,k\n1,0.2\n", "--times 2 --event 'at 1: k = 2 * k'", 0.1 + 0.4);
}

#[test]
fn a_value_can_run_straight_to_the_next() {
    has_hazard("day,k\n1,0\n3,0.4\n", "--interpolate --times 4", 0.1 + 0.4 + 0.4);
    has_hazard("day,k\n1,0.4\n3,0\n", "--interpolate --from 2 --times 4", 0.1);
    has_hazard(
        "day,k,extra\n0,0,0\n1,,0.2\n2,0.2,0\n",
        "--interpolate --times 2",
        0.2 + 0.2,
    );
}

#[test]
fn a_table_is_read_as_it_was_saved() {
    let desk = Desk::with("m.pepa", MODEL);
    for table in [
        "\u{feff}\"day\",\"k\"\r\n2,0.5\r\n3,0.25\r\n\r\n",
        "day;k\n2;0,5\n3;0,25\n",
        "# Measured\nday\tk\n2\t0.5\n3\t0.25",
        "day,k\n2,0.5\n2.5,NA\n3,0.25\n",
        ",day,k\n0,2,0.5\n1,3,0.25\n",
    ] {
        desk.write("t.csv", table);
        near(
            desk.csv("solve m.pepa --inputs t.csv --until 4").last("X"),
            60.0 * f64::exp(-0.95),
            1e-5,
        );
    }
}

#[test]
fn steady_waits_for_the_last_row() {
    let desk = Desk::with("m.pepa", "k = 1; P = (a, k).Q; Q = (b, 1).P; P[8]");
    desk.write("t.csv", "day,k\n0,1\n4000,1\n5000,3\n");
    for flags in ["", "--interpolate", "--interpolate --analysis exact"] {
        near(
            desk.csv(&format!("steady m.pepa --inputs t.csv {flags}")).last("Q"),
            6.0,
            1e-6,
        );
    }
}

#[test]
fn a_mark_that_may_be_for_thousands_is_not_taken_for_a_decimal_in_silence() {
    let desk = Desk::with("m.pepa", MODEL);
    let solve = "solve m.pepa --inputs t.csv --until 1";
    desk.write("t.csv", "day;k\n0;1.200\n1;0,5\n");
    says(&desk.refusal(solve), "could mark thousands");
    desk.write("t.csv", "day\tk\n0\t1.200\n1\t5\n");
    says(&desk.run(solve).err, "could mark thousands");
    desk.write("t.csv", "day\tk\n-123,456\t1\n1\t5\n");
    says(&desk.refusal(solve), "is not a number");
}
