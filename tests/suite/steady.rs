//! Equilibria and peaks.

use crate::harness::{Desk, ends_at, near, says};

#[test]
fn fixed_points_have_the_papers_closed_forms() {
    let cases = [
        ("food-births", "N1", 0.8 * 200.0 / 0.1, "N1* = (1 - 2*pd)*f/pd"),
        ("beverton-holt", "N1", 0.3 * 1000.0, "N1* = (pb - pd)*f"),
        ("sumpter", "N1", 100.0 / 0.2, "N1* = f/pd"),
        ("logistic-births", "N", 0.4 / 0.001, "N* = (pb0 - pd)/k"),
    ];
    for (model, agent, value, form) in cases {
        near(Desk::new().csv(&format!("steady examples/{model}.wsccs")).last(agent), value, 1e-11);
        says(&Desk::new().text(&format!("steady examples/{model}.wsccs --format table")), &format!("{form}\nStable"));
    }
}

#[test]
fn a_quadratic_has_a_closed_form_too() {
    let desk = Desk::with("m.pepa", "k = 1; A = (pair, k * A).B; B = (part, 1).A; A[6]");
    near(desk.csv("steady m.pepa").last("A"), 2.0, 1e-11);
    says(&desk.text("steady m.pepa --format table"), "sqrt(1 + 24*k)");
    says(&desk.text("steady m.pepa --format table"), "eigenvalue is -5.");
}

#[test]
fn the_endemic_state_is_found_past_deep_troughs() {
    let infected = 800.0 * 0.0005 / 0.2005;
    ends_at(&Desk::new().csv("steady examples/sirs.pepa --set kR=0.2,kS=0.0005"), ["S", "I"], [200.0, infected], 1e-9);
}

#[test]
fn on_a_line_of_equilibria_the_start_decides() {
    let left = Desk::new().csv("steady examples/sir.json").last("S");
    near((left / 0.99).ln(), 4.5 * (left - 1.0), 1e-6);
    says(&Desk::new().text("steady examples/sir.json --format table"), "Neutral");
    says(&Desk::new().text("steady examples/sirs.pepa --set i0=0 --format table"), "Unstable");
}

#[test]
fn a_slow_leak_is_waited_for() {
    near(
        Desk::with("m.pepa", "A = (f, 1e3).B; B = (g, 1e3).A + (leak, 1e-7).Stop; A[100]")
            .csv("steady m.pepa")
            .last("Stop"),
        100.0,
        1e-6,
    );
}

#[test]
fn cycles_are_not_passed_off_as_equilibria() {
    let rivals = Desk::with("m.pepa", "A = (a, B).B; B = (b, C).C; C = (c, A).A; A[3] || B[1] || C[1]");
    says(&rivals.refusal("steady m.pepa"), "cycle");
    let crowded = Desk::with("m.wsccs", "p = 0.8 * (1 - [N] / 1000); N = p.tick:N{4} + (1 - p).tick:0; All = N{10};");
    says(&crowded.refusal("steady m.wsccs"), "a cycle of 2 steps");
}

#[test]
fn a_peak_is_found_between_rows() {
    let table = Desk::with("m.pepa", "A = (a, 2).B; B = (b, 1).Stop; A[100]")
        .csv("solve m.pepa --times 0.5,9 --observe 'peak(B)' --observe 'peak_time(B)'");
    ends_at(&table, ["peak(B)", "peak_time(B)"], [50.0, std::f64::consts::LN_2], 1e-4);
    assert_eq!(table.column("peak_time(B)")[0], 0.5);
}
