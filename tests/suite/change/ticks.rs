use super::Law;
use crate::harness::{Desk, near};

/// Two stages. In each cycle an agent dies with the chance `p`.
fn cycle(statements: &str) -> Desk {
    let agents = "A = 1.rest:B; B = p.die:0 + (1 - p).tick:A; V = 1.tick:W; W = 1.tick:V;";
    Desk::with("m.wsccs", format!("{statements}\n{agents}\nAll = A{{40}} * V{{0}};"))
}

#[track_caller]
fn holds(law: Law, desk: &Desk, flags: &str, column: &str) {
    law.is_solved(desk, &format!("m.wsccs {flags}"), column, &["exact"]);
    law.is_simulated(desk, &format!("m.wsccs {flags}"), column);
}

#[test]
fn time_counts_whole_cycles() {
    let desk = cycle("p = time / 10;");
    holds(Law::binomial(40.0, 0.9 * 0.8), &desk, "--until 3", "A");
    holds(Law::binomial(40.0, 0.8 * 0.7), &desk, "--from 2 --until 4", "A");
    holds(Law::binomial(40.0, 0.9 * 0.8), &desk, "--until 6 --every-tick", "A");
    holds(Law::binomial(40.0, 0.9 * 0.8), &desk, "--until 3 --stage B", "B");
}

#[test]
fn events_fall_before_the_first_stage() {
    let desk = cycle("p = 0.1; at 1: p = 0.2; at 2 every 2: A -> V with 0.5;");
    let reaches = 0.9 * 0.8;
    holds(Law::binomial(40.0, reaches * 0.5), &desk, "--until 2", "V");
    holds(Law::binomial(40.0, reaches * 0.5 * 0.8), &desk, "--until 3", "A");
    holds(Law::binomial(40.0, reaches * 0.5), &desk, "--until 2 --stage B", "W");
    holds(Law::binomial(40.0, reaches * 0.5), &desk, "--until 5 --every-tick", "W");
}

#[test]
fn a_trigger_is_looked_at_after_each_cycle() {
    let desk = cycle("p = 0.5; when A < 6: A = 40, V = V + 1;");
    let table = desk.csv("solve m.wsccs --until 7");
    assert_eq!(table.column("A"), [40.0, 20.0, 10.0, 40.0, 20.0, 10.0, 40.0, 20.0]);

    let desk = cycle("p = 1; when A < 6: A = 40, V = V + 1;");
    assert_eq!(desk.csv("simulate m.wsccs --until 7 --seed 1").last("V"), 7.0);
}

#[test]
fn actions_are_counted_and_counts_are_summed() {
    let desk = cycle("p = 0.25;");
    for (column, law) in [
        ("count(die)", Law::binomial(40.0, 1.0 - 0.75 * 0.75)),
        ("incidence(die)", Law::binomial(40.0, 0.75 * 0.25)),
    ] {
        law.is_solved(&desk, "m.wsccs --until 2", column, &[]);
        law.is_simulated(&desk, "m.wsccs --until 2", column);
        near(
            desk.csv(&format!(
                "solve m.wsccs --until 2 --analysis exact --observe 'm={column}'"
            ))
            .last("m"),
            law.mean,
            1e-7,
        );
    }
    Law {
        mean: 70.0,
        variance: 7.5,
    }
    .is_simulated(&desk, "m.wsccs --until 2", "integral(A)");
    for analysis in ["mean", "exact"] {
        near(
            desk.csv(&format!(
                "solve m.wsccs --until 2 --analysis {analysis} --observe 'm=integral(A)'"
            ))
            .last("m"),
            70.0,
            1e-7,
        );
    }
}

#[test]
fn a_communication_counts_once() {
    let model = "A = omega.eat:A + 1.tick:A; F = omega.~eat:F + 1.tick:F; All = (A{5} * F{3})[{tick}];";
    let desk = Desk::with("m.wsccs", model);
    for command in ["solve", "solve --analysis exact", "simulate --seed 1"] {
        near(
            desk.csv(&format!("{command} m.wsccs --until 4 --observe 'n=count(eat)'"))
                .last("n"),
            12.0,
            1e-9,
        );
    }
}

#[test]
fn steady_runs_past_the_last_event() {
    let desk = Desk::with(
        "m.wsccs",
        "k = 1; A = k.tick:B + 3.tick:A; B = 1.tick:A + 1.tick:B; at 900: k = 3; All = A{8};",
    );
    for analysis in ["mean", "exact"] {
        near(
            desk.csv(&format!("steady m.wsccs --analysis {analysis}")).last("B"),
            4.0,
            1e-6,
        );
    }
}
