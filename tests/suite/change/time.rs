use super::{Law, ballast};
use crate::harness::{Desk, ends_at, near, runge_kutta, says};
use std::f64::consts::{PI, TAU};

/// Each of 50 leaves `S` at the rate, whose integral over the run is `hazard`.
#[track_caller]
fn leaves_at(rate: &str, flags: &str, hazard: f64) {
    let model = format!("S = (go, {rate}).X; X = Stop;");
    let law = Law::binomial(50.0, f64::exp(-hazard));
    law.holds_everywhere(
        &Desk::with("m.pepa", format!("{model} S[50]")),
        &format!("m.pepa {flags}"),
        "S",
    );

    let large = Desk::with("m.pepa", format!("{model} {} S[50] || Idle0[0]", ballast()));
    law.is_simulated(&large, &format!("m.pepa {flags}"), "S");
}

#[test]
fn smooth_rates_are_followed_by_every_engine() {
    leaves_at("0.1 * (1 + cos(2 * pi * time))", "--times 7.25", 0.725 + 0.1 / TAU);
    leaves_at("0.01 * time", "--from 10 --times 12", 0.22);
    leaves_at(
        "0.1 * abs(sin(time))",
        "--from -3.141592653589793 --times 3.141592653589793",
        0.4,
    );
    leaves_at("0.1 * tanh(time)", "--times 5", 0.1 * f64::cosh(5.0).ln());
    leaves_at("1 / (1 + time)", "--times 3", f64::ln(4.0));
    leaves_at(
        "0.1 * log10(time)",
        "--from 1 --times 10",
        0.1 * (10.0 - 9.0 / f64::ln(10.0)),
    );
}

#[test]
fn a_chain_of_comparisons_is_a_range() {
    let desk = Desk::with(
        "m.pepa",
        "S = (go, if 30 <= time < 37 then 0.1 else 0).X; X = Stop; S[50]",
    );
    near(desk.csv("solve m.pepa").last("S"), 50.0 * f64::exp(-0.7), 1e-5);

    let table = desk
        .csv("solve m.pepa --times 0 --observe 'a=9 > 5 > 2 >= 2' --observe 'b=(9 > 5) > 2' --observe 'c=1 < (5) < 3'");
    ends_at(&table, ["a", "b", "c"], [1.0, 0.0, 0.0], 0.0);
}

#[test]
fn no_window_is_stepped_over() {
    leaves_at(
        "if time >= 2000 && time < 2000 + 1/24 then 12 else 0",
        "--times 3650",
        0.5,
    );
    leaves_at("1e4 * (abs(time - 77) < 5e-5)", "--times 1000", 1.0);
    leaves_at("2 * exp(-((time - 600.3) / 0.1)^2)", "--times 1000", 0.2 * PI.sqrt());
    leaves_at("5 * max(0, 1 - abs(time - 31) / 0.1)", "--times 500", 0.5);
    leaves_at("0.1 * (mod(time, 7) > 6.9)", "--times 364", 0.52);
    leaves_at(
        "0.5 * (cos(2 * pi * time / 100) > cos(2 * pi * 0.001))",
        "--times 500",
        0.5,
    );
}

#[test]
fn stairs_are_followed_by_every_engine() {
    leaves_at("0.05 * floor(time)", "--times 5.5", 0.05 * (10.0 + 2.5));
    leaves_at("0.05 * ceil(time)", "--times 4", 0.5);
    leaves_at("0.05 * mod(time, 2)", "--from -3 --times 3", 0.3);
    leaves_at("-0.05 * mod(time, -2)", "--times 5", 0.05 * 5.5);
}

#[test]
fn a_seasonal_epidemic_follows_its_equations() {
    let mu = 1.0 / (60.0 * 365.0);
    let slopes = |[s, e, i, time]: [f64; 4]| {
        let infected = 3.0 * (1.0 + 0.08 * f64::cos(TAU * time / 365.0)) * s * (i + 0.5) / 3e6;
        [
            mu * (3e6 - s) - infected,
            infected - (0.125 + mu) * e,
            0.125 * e - (0.2 + mu) * i,
            1.0,
        ]
    };
    let [s, e, i, _] = runge_kutta([2e5, 900.0, 600.0, 0.0], 3650.0, slopes);
    for solver in ["auto", "explicit", "bdf"] {
        let table = Desk::new().csv(&format!("solve examples/measles.pepa --until 3650 --solver {solver}"));
        ends_at(&table, ["S", "E", "I"], [s, e, i], 1e-3);
    }
}

#[test]
fn a_shared_action_can_depend_on_time_on_either_side() {
    let model = "P = (a, 1 + sin(time)).Q + (a, 1).0; Q = (b, 1).P; R = (a, 3 * (time > 1)).R; P[6] <a> R[2]";
    let desk = Desk::with("m.pepa", model);
    let exact = desk.csv("solve m.pepa --times 3 --analysis exact --observe Q --observe 'v=var(Q)'");
    Law {
        mean: exact.last("Q"),
        variance: exact.last("v"),
    }
    .is_simulated(&desk, "m.pepa --times 3", "Q");
}

#[test]
fn an_observable_can_read_the_time() {
    let desk = Desk::with("m.pepa", "X = (die, 0.5).0; X[40]");
    let left = Law::binomial(40.0, f64::exp(-1.0));
    let law = Law {
        mean: 3.0 * left.mean,
        variance: 9.0 * left.variance,
    };
    law.holds_everywhere(&desk, "m.pepa --from 1 --times 3", "time * X");

    let table =
        desk.csv("solve m.pepa --until 10 --points 2 --observe 'p=peak(time * X)' --observe 'w=peak_time(time * X)'");
    ends_at(&table, ["p", "w"], [80.0 / f64::exp(1.0), 2.0], 1e-4);
}

#[test]
fn steady_runs_past_the_last_change() {
    let desk = Desk::with("m.pepa", "P = (a, if time < 5000 then 1 else 3).Q; Q = (b, 1).P; P[8]");
    for analysis in ["mean", "lna", "exact"] {
        near(
            desk.csv(&format!("steady m.pepa --analysis {analysis}")).last("Q"),
            6.0,
            1e-6,
        );
    }

    desk.write("m.pepa", "S = (a, time > 900 && time < 901).X; X = Stop; S[8]");
    for analysis in ["mean", "lna", "exact"] {
        near(
            desk.csv(&format!("steady m.pepa --analysis {analysis}")).last("S"),
            8.0 / f64::exp(1.0),
            1e-5,
        );
    }
    says(&desk.refusal("steady examples/measles.pepa"), "for ever");
}

#[test]
fn a_rate_that_turns_negative_with_time_stops_every_engine() {
    let desk = Desk::with("m.pepa", "P = (a, 0.01 * cos(time)).Q; Q = Stop; P[50]");
    for command in [
        "solve",
        "solve --analysis lna",
        "solve --analysis exact",
        "simulate --seed 1",
    ] {
        says(&desk.refusal(&format!("{command} m.pepa --times 6.5")), "negative");
    }
}

#[test]
fn the_models_own_time_and_pi_win() {
    let desk = Desk::with(
        "m.pepa",
        "time = 2; pi = 0; S = (go, time * cos(pi)).X; X = Stop; at 0.5: time = 1; S[9]",
    );
    near(desk.csv("solve m.pepa --until 1").last("S"), 9.0 * f64::exp(-1.5), 1e-5);
    desk.write("m.pepa", "S = (go, time).X; X = Stop; S[9]");
    near(
        desk.csv("solve m.pepa --until 1 --set time=3").last("S"),
        9.0 * f64::exp(-3.0),
        1e-5,
    );
}

#[test]
fn time_and_its_functions_are_printed() {
    let desk = Desk::with(
        "m.pepa",
        "S = (go, 2 + sin(pi * time) + mod(time, 7)).X; X = Stop; at 3: S = 1; S[9]",
    );
    let text = desk.text("equations m.pepa");
    for part in ["sin(pi*time)", "mod(time, 7)", "Events:\n  at 3: S = 1\n"] {
        says(&text, part);
    }
    assert!(!text.contains("3.14") && !text.contains("Conserved"), "{text}");
    says(
        &desk.text("equations m.pepa --format latex"),
        r"\sin\left(\pi\,t\right)",
    );
    says(&desk.text("equations m.pepa --format json"), "\"at 3: S = 1\"");
}
