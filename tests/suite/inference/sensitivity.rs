//! Derivatives and Sobol's indices against closed forms. The properties set derivatives against differences too.

use super::{DECAY, close, root};
use crate::harness::{Csv, Desk, near, says};
use std::f64::consts::PI;

fn ranked(model: &str, flags: &str) -> Csv {
    Desk::with("m.pepa", model).csv(&format!("sensitivity m.pepa {flags}"))
}

#[track_caller]
fn derivatives(model: &str, flags: &str, observed: &str, wanted: &[(&str, f64)]) {
    let table = ranked(model, &format!("{flags} --observe 'y={observed}'"));
    for &(parameter, wanted) in wanted {
        let got = table.numbers_of(&["y", parameter])[1];
        assert!(
            (got - wanted).abs() <= 2e-5 * wanted.abs().max(0.1),
            "{observed} by {parameter}: {got} is not {wanted}"
        );
    }
}

#[test]
fn the_parameters_are_ranked_and_derived_ones_follow() {
    let model = DECAY.replace("k = 0.2", "life = 5; k = 1/life");
    let table = ranked(&model, "--until 10 --observe A");
    assert_eq!(table.header, ["name", "parameter", "value", "derivative", "elasticity"]);
    assert_eq!(table.rows.iter().map(|row| &row[1]).collect::<Vec<_>>(), ["life", "n"]);

    let left = 80.0 * (-2.0_f64).exp();
    close(&table.numbers_of(&["A", "life"]), &[5.0, 0.4 * left, 2.0], 1e-6);
    derivatives(
        &model,
        "--until 10 --parameter k,B",
        "B",
        &[("k", 10.0 * left), ("B", 1.0)],
    );
}

#[test]
fn the_time_of_an_event_has_a_derivative_even_beside_another() {
    // A = n*exp(-k*t0 - fast*(10 - t0))*share
    let model = "n = 80; k = 0.2; fast = 0.3; t0 = 4; share = 0.5; A = (go, k).0;
        at t0: k = fast; at 4: A = share*A; A[n]";
    let left = 40.0 * (-2.6_f64).exp();
    let wanted = [
        ("t0", 0.1 * left),
        ("k", -4.0 * left),
        ("fast", -6.0 * left),
        ("share", 2.0 * left),
    ];
    derivatives(model, "--until 10", "A", &wanted);

    let in_the_rate = "n = 40; k = 0.2; fast = 0.3; t0 = 4; A = (go, if time < t0 then k else fast).0; A[n]";
    derivatives(in_the_rate, "--until 10", "A", &wanted[..3]);
}

#[test]
fn so_have_a_period_and_an_effect_that_reads_the_time() {
    let model = "period = 3; k = 0.2; A = (go, k).0; at 1 every period: A = A + time; A[0]";
    let dose = |repeat: f64| {
        let time = 1.0 + 3.0 * repeat;
        repeat * (1.0 + 0.2 * time) * (-0.2 * (8.0 - time)).exp()
    };
    derivatives(model, "--until 8", "A", &[("period", dose(1.0) + dose(2.0))]);
}

#[test]
fn a_trigger_and_a_threshold_move_with_their_level() {
    // A = level*exp(-fast*(10 - ln(n/level)/k))
    let left = 40.0 * (-0.3 * (10.0 - 2_f64.ln() / 0.2)).exp();
    let wanted = [("level", -0.5 * left / 40.0), ("n", 1.5 * left / 80.0)];
    let head = "n = 80; k = 0.2; level = 40;";
    derivatives(
        &format!("{head} A = (go, k).0; when A < level: k = 0.3; A[n]"),
        "--until 10",
        "A",
        &wanted,
    );
    derivatives(
        &format!("{head} A = (go, if A < level then 0.3 else k).0; A[n]"),
        "--until 10",
        "A",
        &wanted,
    );
}

#[test]
fn a_state_that_a_threshold_holds_follows_that_alone() {
    let model = "level = 30; r = 10; Tap = (fill, if A < level then r else 0).(Tap || A); A = (go, 0.1).0; Tap";
    derivatives(model, "--until 9", "A", &[("level", 1.0), ("r", 0.0)]);
    // It is first reached at time -10*ln(1 - level/(10*r)).
    derivatives(
        model,
        "--until 9",
        "peak_time(A)",
        &[("level", 1.0 / 7.0), ("r", -3.0 / 7.0)],
    );
}

#[test]
fn a_peak_has_derivatives_at_a_turn_at_a_jump_and_at_the_end() {
    // B peaks at time ln(a/b)/(a - b), at a height of n*(a/b)^(-b/(a - b)).
    let chain = "a = 2; b = 1; A = (x, a).B; B = (y, b).0; A[100]";
    derivatives(chain, "--until 5", "peak_time(B)", &[("a", 0.5 - 2_f64.ln())]);
    derivatives(chain, "--until 5", "peak(B)", &[("a", 50.0 * (2_f64.ln() - 0.5))]);

    let culled = "r = 3; t0 = 4; Tap = (fill, r).(Tap || A); A = Stop; at t0: A = 0; Tap";
    derivatives(culled, "--until 6", "peak(A)", &[("r", 4.0), ("t0", 3.0)]);
    derivatives(culled, "--until 6", "peak_time(A)", &[("r", 0.0), ("t0", 1.0)]);
    derivatives(culled, "--until 9", "peak(A)", &[("r", 5.0), ("t0", -3.0)]);
    derivatives(culled, "--until 9", "peak_time(A)", &[("t0", 0.0)]);
}

#[test]
fn an_incidence_counts_from_the_row_before_and_an_input_replaces_its_parameter() {
    let wanted = 80.0 * (10.0 * (-2.0_f64).exp() - 5.0 * (-1.0_f64).exp());
    derivatives(DECAY, "--times 5,10", "incidence(go)", &[("k", wanted)]);

    let desk = Desk::with("m.pepa", DECAY);
    desk.write("i.csv", "t,k\n4,0.1\n");
    let table = desk.csv("sensitivity m.pepa --inputs i.csv --until 10 --observe A");
    near(table.numbers_of(&["A", "k"])[1], -320.0 * (-1.4_f64).exp(), 1e-6);
}

#[test]
fn a_steady_state_has_derivatives_on_a_line_of_equilibria_too() {
    let machines = "r = 0.001; Idle = (start, r).Busy; Busy = (finish, 0.003).Idle; Idle[8]";
    derivatives(machines, "--steady", "Busy", &[("r", 1500.0)]);
    derivatives(machines, "--steady --analysis lna", "var(Busy)", &[("r", 750.0)]);

    // The final size has S = 990*exp(-b*(1000 - S)/200).
    let sir = "b = 0.5; S = (infect, b*I/1000).I; I = (recover, 0.2).R; R = Stop; S[990] || I[10]";
    let left = root(1.0, 400.0, |s| s - 990.0 * (-(1000.0 - s) / 400.0).exp());
    derivatives(
        sir,
        "--steady",
        "S",
        &[("b", -left * (1000.0 - left) / 200.0 / (1.0 - left / 400.0))],
    );
    assert!(ranked(sir, "--steady --observe I").numbers_of(&["I", "b"])[2].is_nan());
}

#[test]
fn a_steady_state_that_one_case_would_upset_has_none() {
    let desk = Desk::with(
        "m.pepa",
        "i0 = 0; S = (infect, I/100).I; I = (recover, 0.2).S; S[100] || I[i0]",
    );
    desk.refusal("sensitivity m.pepa --steady --observe I");
}

#[test]
fn a_number_that_shapes_the_model_is_left_out_with_a_note() {
    let desk = Desk::new();
    let done = desk.run("sensitivity examples/erlang-stages.pepa --observe R");
    says(&done.err, "`n`");
    assert!(!done.out.contains(",n,") && done.out.contains(",beta,"));

    desk.write("m.pepa", "litter = 2; b = 1; A = (breed, b).(A[litter]); A");
    says(
        &desk.refusal("sensitivity m.pepa --parameter litter --until 1"),
        "whole steps",
    );
}

#[test]
fn more_parameters_than_one_solve_holds_each_get_their_own() {
    let numbers: Vec<_> = (1..=40).map(|own| own.to_string()).collect();
    let model = format!(
        "g = 1..40; n(g) = [{}]; A(i in g) = (go, 1/i).0; all(i in g, A(i)[n(i)])",
        numbers.join(", ")
    );
    let wanted = [1, 16, 17, 40].map(|own| (format!("n_{own}"), (-2.0 / f64::from(own)).exp()));
    derivatives(
        &model,
        "--until 2",
        "A",
        &wanted.each_ref().map(|(name, value)| (name.as_str(), *value)),
    );
}

/// Ishigami and Homma's function, whose variance has three parts.
#[test]
fn sobols_indices_are_those_of_a_known_function() {
    let ranges = ["x", "y", "z"]
        .map(|name| format!("--range {name}=-{PI}..{PI}"))
        .join(" ");
    let desk = Desk::with(
        "m.pepa",
        "f = sin(x) + 7*sin(y)^2 + 0.1*z^4*sin(x); A = (a, 1).A; A[20 + f]",
    );
    let command = format!("sensitivity m.pepa --until 1 {ranges}");
    let text = desk.text(&format!("{command} --threads 1 --plot p.svg"));
    assert_eq!(text, desk.text(&format!("{command} --threads 2")));
    says(&desk.read("p.svg"), "share of variance");

    let [of_x, of_y, together] = [
        (1.0 + 0.02 * PI.powi(4)).powi(2) / 2.0,
        49.0 / 8.0,
        0.08 * PI.powi(8) / 225.0,
    ];
    let all = of_x + of_y + together;
    let table = Csv::parse(&text);
    assert_eq!(table.header, ["name", "parameter", "first", "total", "error"]);
    for (name, first, total) in [("x", of_x, of_x + together), ("y", of_y, of_y), ("z", 0.0, together)] {
        let row = table.numbers_of(&["A", name]);
        assert!((0.002..0.03).contains(&row[2]), "{row:?}");
        near(row[0], first / all, (3.0 * row[2]).min(0.02));
        near(row[1], total / all, (3.0 * row[2]).min(0.02));
    }
}

#[test]
fn a_point_of_a_range_that_fails_is_named() {
    let said = Desk::with("m.pepa", DECAY).refusal("sensitivity m.pepa --range k=-0.1..1 --samples 64");
    says(&said, "that was at k = -");
}

#[test]
fn a_formula_that_changes_is_not_made_a_number() {
    for formula in ["k = 0.1 + time/9", "k = A/99", "open = 1; k = open/5; at 3: open = 0"] {
        let desk = Desk::with("m.pepa", DECAY.replace("k = 0.2", formula));
        says(&desk.refusal("sensitivity m.pepa --parameter n,k"), "no one value");
    }
    let desk = Desk::with("m.pepa", DECAY.replace("k = 0.2", "life = 5; k = 1/life; at 3: k = 0"));
    says(&desk.refusal("sensitivity m.pepa --parameter life,k"), "defined from");
    derivatives(
        &desk.read("m.pepa"),
        "--parameter k",
        "A",
        &[("k", -240.0 * (-0.6_f64).exp())],
    );
}
