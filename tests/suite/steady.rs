//! Equilibria and peaks.

use crate::harness::{Desk, ends_at, near, runge_kutta, says};

#[test]
fn fixed_points_have_the_papers_closed_forms() {
    let cases = [
        ("food-births", "N1", 0.8 * 200.0 / 0.1, "N1* = (1 - 2*pd)*f/pd"),
        ("beverton-holt", "N1", 0.3 * 1000.0, "N1* = (pb - pd)*f"),
        ("sumpter", "N1", 100.0 / 0.2, "N1* = f/pd"),
        ("logistic-births", "N", 0.4 / 0.001, "N* = (pb0 - pd)/k"),
    ];
    for (model, agent, value, form) in cases {
        near(
            Desk::new().csv(&format!("steady examples/{model}.wsccs")).last(agent),
            value,
            1e-11,
        );
        says(
            &Desk::new().text(&format!("steady examples/{model}.wsccs --format table")),
            &format!("{form}\nStable"),
        );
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
    ends_at(
        &Desk::new().csv("steady examples/sirs.pepa --set kR=0.2,kS=0.0005"),
        ["S", "I"],
        [200.0, infected],
        1e-9,
    );
}

#[test]
fn on_a_line_of_equilibria_the_start_decides() {
    let left = Desk::new().csv("steady examples/sir.json").last("S");
    near((left / 0.99).ln(), 4.5 * (left - 1.0), 1e-6);
    says(&Desk::new().text("steady examples/sir.json --format table"), "Neutral");
    says(
        &Desk::new().text("steady examples/sirs.pepa --set i0=0 --format table"),
        "Unstable",
    );
}

/// SEIR in days, where a death is replaced by a birth. It spirals in to S = N(1 + mu/sigma)(1 + mu/gamma)/R0.
const MEASLES: &str = "N = 1e6; R0 = 17; gamma = 0.2; sigma = 0.125; mu = 4e-5;
    S = (infect, R0*gamma*I/N).E; E = (onset, sigma).I + (die, mu).S; I = (recover, gamma).R + (die, mu).S; R = (die, mu).S;
    S[N - 10] || I[10]";

#[test]
fn a_damped_oscillation_dies_out() {
    let desk = Desk::with("m.pepa", MEASLES);
    let endemic = |r0: f64, gamma: f64, sigma: f64| 1e6 * (1.0 + 4e-5 / sigma) * (1.0 + 4e-5 / gamma) / r0;
    near(desk.csv("steady m.pepa").last("S"), endemic(17.0, 0.2, 0.125), 1e-9);
    near(
        desk.csv("solve m.pepa --until 1e9").last("S"),
        endemic(17.0, 0.2, 0.125),
        1e-7,
    );
}

#[test]
fn the_waves_after_very_deep_troughs_come_on_time() {
    let desk = Desk::with("m.pepa", MEASLES);
    // From SciPy's Radau on the logarithms of E and I, at a tolerance of 1e-11. The troughs are near 1e-91 and 1e-187.
    for (flags, wanted) in [
        ("--set R0=5.5,gamma=0.6,sigma=0.1 --times 12000", 124_478.564),
        ("--set R0=1.8,gamma=0.8,sigma=0.17 --times 40000", 616_256.520),
    ] {
        for solver in ["auto", "bdf", "explicit"] {
            near(
                desk.csv(&format!("solve m.pepa {flags} --solver {solver}")).last("S"),
                wanted,
                1e-5,
            );
        }
    }
    // This one is near 1e-385.
    says(
        &desk
            .run("solve m.pepa --set R0=2,gamma=0.5,sigma=0.5 --times 30000")
            .err,
        "beyond the range",
    );
}

#[test]
fn a_count_that_mirrors_others_follows_them_through_a_trough() {
    // `Spreader` is always `Early + Late`, so the epidemic is the same as with that sum in its rate.
    let desk = Desk::with(
        "m.pepa",
        "S = (infect, 2*Spreader/1000).Early; Early = (go, 1).Late; Late = (heal, 1).R; R = (wane, 0.0005).S;
         Spreader = (heal, infty).Dormant; Dormant = (infect, infty).Spreader;
         (S[980] || Early[10] || Late[10]) <infect, heal> (Spreader[20] || Dormant[980])",
    );
    let [s, ..] = runge_kutta([980.0, 10.0_f64.ln(), 10.0_f64.ln()], 1500.0, |[s, early, late]| {
        let (ill, ratio) = (early.exp() + late.exp(), (early - late).exp());
        [
            0.0005 * (1000.0 - s - ill) - s * ill / 500.0,
            s / 500.0 * (1.0 + 1.0 / ratio) - 1.0,
            ratio - 1.0,
        ]
    });
    for solver in ["auto", "bdf", "explicit"] {
        near(
            desk.csv(&format!("solve m.pepa --times 1500 --solver {solver}"))
                .last("S"),
            s,
            1e-4,
        );
    }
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
    let rivals = Desk::with(
        "m.pepa",
        "A = (a, B).B; B = (b, C).C; C = (c, A).A; A[3] || B[1] || C[1]",
    );
    says(&rivals.refusal("steady m.pepa"), "cycle");
    says(&rivals.refusal("steady m.pepa --init A=1.001"), "cycle");
    let crowded = Desk::with(
        "m.wsccs",
        "p = 0.8 * (1 - [N] / 1000); N = p.tick:N{4} + (1 - p).tick:0; All = N{10};",
    );
    says(&crowded.refusal("steady m.wsccs"), "a cycle of 2 steps");
}

#[test]
fn a_peak_is_found_between_rows() {
    let table = Desk::with("m.pepa", "A = (a, 2).B; B = (b, 1).Stop; A[100]")
        .csv("solve m.pepa --times 0.5,9 --observe 'peak(B)' --observe 'peak_time(B)'");
    ends_at(
        &table,
        ["peak(B)", "peak_time(B)"],
        [50.0, std::f64::consts::LN_2],
        1e-4,
    );
    assert_eq!(table.column("peak_time(B)")[0], 0.5);
}
