//! The linear noise approximation of WSCCS.

use crate::harness::{Desk, near};

const BRANCHING: &str = "N = 0.3.tick:(N * N) + 0.3.tick:0 + 0.4.tick:N; All = N{50};";

#[test]
fn a_critical_branching_process_keeps_its_mean_and_gains_variance_at_each_tick() {
    let found = Desk::with("m.wsccs", BRANCHING).csv("solve m.wsccs --analysis lna --times 7");
    near(found.last("N"), 50.0, 1e-12);
    near(found.last("sd(N)").powi(2), 7.0 * 50.0 * 0.6, 1e-10);
}

#[test]
fn it_is_exact_without_communication_through_stages_events_and_time() {
    let text = "p = 0.5; q = 0.3 + 0.2 * mod(time, 2);
        A = p.split:(B * C) + 0.2.tick:C{2} + 0.3.tick:0; D = 0.8.tick:B + 0.2.tick:0;
        B = q.tick:A + (1 - q).tick:D; C = 0.6.tick:A + 0.4.tick:0; All = A{4} * D{2};";
    let desk = Desk::with("m.wsccs", text);
    let columns = "--observe A --observe 'sd(A)' --observe 'cov(A,D)'";
    for flags in [
        columns.to_owned(),
        format!("{columns} --event 'at 2: A -> D with 0.4, p = 0.1'"),
        format!("{columns} --every-tick"),
        "--stage B --observe 'sd(B)' --observe 'cov(B,C)'".to_owned(),
    ] {
        let solve = |analysis| desk.csv(&format!("solve m.wsccs --until 4 --analysis {analysis} {flags}"));
        solve("lna").matches(&solve("exact"), 1e-8);
    }
}

#[test]
fn an_incidence_starts_afresh_at_each_row() {
    let desk = Desk::with("m.wsccs", "A = 0.25.go:0 + 0.75.tick:A; All = A{400};");
    let found = desk.csv("solve m.wsccs --analysis lna --times 1,3 --observe 'v=var(incidence(go))'");
    let chance = 0.75 - 0.75_f64.powi(3);
    near(found.last("v"), 400.0 * chance * (1.0 - chance), 1e-10);
}

#[test]
fn one_tick_of_communication_has_the_covariances_of_the_exact_law_at_large_counts() {
    for (grazer, grass) in [("1", "1"), ("3", "0.7"), ("omega", "1")] {
        let text = format!(
            "A = {grazer}.eat:(X * X) + 1.tick:Y; B = {grazer}.eat:Y + 1.tick:0; F = {grass}.~eat:0 + 1.tick:X;
             X = 1.tick:X; Y = 1.tick:Y; All = (A{{900}} * B{{600}} * F{{1000}})[{{tick}}];"
        );
        let desk = Desk::with("m.wsccs", text);
        let columns = "--observe X --observe 'var(X)' --observe 'var(Y)' --observe 'cov(X,Y)'";
        let solve = |analysis| desk.csv(&format!("solve m.wsccs --times 1 --analysis {analysis} {columns}"));
        solve("lna").matches(&solve("exact"), 2e-3);
    }
}

#[test]
fn the_steady_variance_solves_its_own_recurrence() {
    // Each stays with the chance 0.8, and 10 come in at each tick: C = 0.64 C + 0.16 * 50.
    let desk = Desk::with(
        "m.wsccs",
        "Door = 1.tick:(Door * N{10}); N = 0.8.tick:N + 0.2.tick:0; All = Door * N;",
    );
    near(
        desk.csv("steady m.wsccs --analysis lna").last("sd(N)").powi(2),
        8.0 / 0.36,
        1e-9,
    );
}
