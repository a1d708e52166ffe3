use super::{Law, ballast};
use crate::harness::{Desk, ends_at, near};

#[track_caller]
fn is_counted(law: Law, model: &str, system: &str, flags: &str, column: &str) {
    let desk = Desk::with("m.pepa", format!("{model} {system}"));
    let flags = format!("m.pepa {flags}");
    law.is_solved(&desk, &flags, column, &["lna", "normal"]);
    law.is_simulated(&desk, &flags, column);
    near(
        desk.csv(&format!("solve {flags} --observe 'm={column}' --analysis exact"))
            .last("m"),
        law.mean,
        2e-5,
    );
    law.is_simulated(
        &Desk::with("m.pepa", format!("{model} {} {system} || Idle0[2]", ballast())),
        &flags,
        column,
    );
}

#[test]
fn an_action_that_changes_nothing_is_counted() {
    let model = "P = (beep, 1.5).P;";
    is_counted(Law::poisson(12.0), model, "P[2]", "--times 1,4", "count(beep)");
    is_counted(Law::poisson(9.0), model, "P[2]", "--times 1,4", "incidence(beep)");
    is_counted(
        Law::poisson(6.0),
        model,
        "P[2]",
        "--from 2 --times 4",
        "incidence(beep)",
    );
    is_counted(Law::poisson(9.0), model, "P[2]", "--times 1,4,4", "incidence(beep)");
}

#[test]
fn a_shared_action_counts_once() {
    is_counted(
        Law::poisson(8.0),
        "P = (a, 2).P; Q = (a, infty).Q;",
        "(P <a> Q[3])",
        "--times 4",
        "count(a)",
    );
}

#[test]
fn counts_follow_time_and_events() {
    let model = "k = 1; P = (beep, k * time).P; at 3: k = 2;";
    is_counted(Law::poisson(2.5 + 7.0), model, "P", "--times 2,4", "incidence(beep)");

    // Those whom an event removes have not died.
    let died = 1.0 - f64::exp(-0.5);
    let law = Law::binomial(40.0, died + 0.5 * (1.0 - died) * died);
    is_counted(
        law,
        "X = (die, 0.5).0; at 1: X -> 0 with 0.5;",
        "X[40]",
        "--times 2",
        "count(die)",
    );
}

#[test]
fn an_integral_has_the_law_of_the_time_that_is_spent() {
    // Each lives for the lesser of 2 and an exponential time.
    let mean = 1.0 - f64::exp(-2.0);
    let square = 2.0 - 6.0 * f64::exp(-2.0);
    let law = Law {
        mean: 30.0 * mean,
        variance: 30.0 * (square - mean * mean),
    };
    is_counted(law, "X = (die, 1).0;", "X[30]", "--times 1,2", "integral(X)");

    let certain = Law {
        mean: 3.0 * (1.0 - f64::cos(2.0)),
        variance: 0.0,
    };
    is_counted(certain, "X = Stop;", "X[3]", "--times 2", "integral(X * sin(time))");
}

#[test]
fn a_count_and_a_population_have_a_covariance() {
    let desk = Desk::with("m.pepa", "X = (die, 1).0; X[30]");
    let flags = "m.pepa --times 1 --observe 'c=corr(X, count(die))'";
    near(desk.csv(&format!("solve {flags} --analysis lna")).last("c"), -1.0, 1e-5);
    near(desk.csv(&format!("simulate {flags} --seed 1")).last("c"), -1.0, 1e-9);
}

#[test]
fn the_final_size_is_a_steady_count() {
    let desk = Desk::with(
        "m.pepa",
        "S = (infect, 2 * I / 1000).I; I = (recover, 1).R; R = Stop; S[999] || I",
    );
    let left = (0..200).fold(0.0, |left: f64, _| 999.0 * f64::exp(-2.0 * (1000.0 - left) / 1000.0));
    let table = desk.csv("steady m.pepa --observe 'n=count(infect)' --observe 'days=integral(I)'");
    ends_at(&table, ["n", "days"], [999.0 - left, 1000.0 - left], 1e-5);
}

#[test]
fn a_mean_is_taken_before_it_is_combined() {
    let desk = Desk::with("m.pepa", "X = (die, 1).0; X[2]");
    let chance = f64::exp(-1.0);
    let table = desk
        .csv("solve m.pepa --times 1 --analysis exact --observe 'a=mean(X)^2' --observe 'b=X^2' --observe 'c=b - a'");
    ends_at(
        &table,
        ["a", "c"],
        [4.0 * chance * chance, 2.0 * chance * (1.0 - chance)],
        1e-6,
    );
}

#[test]
fn a_sweep_keeps_the_rows_of_an_incidence() {
    let desk = Desk::with("m.pepa", "k = 1; P = (beep, k).P; P");
    near(
        desk.csv("sweep m.pepa --vary k=1,3 --until 10 --points 6 --observe 'n=incidence(beep)'")
            .last("n"),
        6.0,
        1e-6,
    );
}

#[test]
fn an_average_over_no_time_is_zero() {
    let desk = Desk::with("m.pepa", "P = (beep, 2).P; P[3]");
    assert_eq!(
        desk.csv("simulate m.pepa --times 0 --seed 1 --observe 'n=count(beep)/time'")
            .last("n"),
        0.0
    );
    let averages = desk
        .csv("solve m.pepa --times 0,2 --observe 'n=integral(P)/time'")
        .column("n");
    near(averages[0], 0.0, 0.0);
    near(averages[1], 3.0, 1e-9);
    near(
        desk.csv("solve m.pepa --from 1 --times 2 --observe 'n=integral(P/time)'")
            .last("n"),
        3.0 * f64::ln(2.0),
        1e-5,
    );
}
