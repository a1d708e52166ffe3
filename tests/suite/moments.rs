//! The linear noise approximation and the closures.

use crate::harness::{Desk, TWO_STATES, ends_at, near, runge_kutta, says, still_first};

const LECTURE: &str = "solve examples/sirs.pepa --until 6 --observe S --observe I --observe 'var(S)' --observe 'var(I)' --observe 'cov(S,I)'";
const MOMENTS: [&str; 5] = ["S", "I", "var(S)", "var(I)", "cov(S,I)"];

#[test]
fn every_analysis_is_exact_for_linear_rates() {
    let p = still_first();
    for analysis in [
        "lna",
        "normal",
        "lognormal",
        "normal --order 3",
        "normal --order 4",
        "lognormal --order 3",
        "lognormal --order 4",
    ] {
        let table = Desk::with("m.pepa", TWO_STATES).csv(&format!("solve m.pepa --until 1 --analysis {analysis}"));
        ends_at(
            &table,
            ["P", "sd(P)", "sd(Q)"],
            [30.0 * p, (30.0 * p * (1.0 - p)).sqrt(), (30.0 * p * (1.0 - p)).sqrt()],
            1e-5,
        );
    }
}

#[test]
fn the_fourth_moment_of_a_binomial_is_exact_at_order_4() {
    let (p, desk) = (2.0 / 3.0, Desk::with("m.pepa", TWO_STATES));
    let variance = 30.0 * p * (1.0 - p);
    near(
        desk.csv("steady m.pepa --analysis normal --order 4 --observe 'm=(P - 20)^4'")
            .last("m"),
        variance * (1.0 + 3.0 * 28.0 * p * (1.0 - p)),
        1e-7,
    );
}

#[test]
fn lna_is_the_lectures_five_equations() {
    let (ki, kr, ks) = (1.0, 0.05, 0.01);
    let scaled = runge_kutta([0.99, 0.01, 0.0, 0.0, 0.0], 6.0, |[x, y, u, v, c]| {
        [
            -ki * x * y + ks * (1.0 - x - y),
            ki * x * y - kr * y,
            -2.0 * u * (ki * y + ks) - 2.0 * c * (ki * x + ks) + ki * x * y + ks * (1.0 - x - y),
            2.0 * c * ki * y + 2.0 * v * (ki * x - kr) + ki * x * y + kr * y,
            -c * (ki * y + ks) - v * (ki * x + ks) + ki * y * u + c * (ki * x - kr) - ki * x * y,
        ]
    });
    ends_at(
        &Desk::new().csv(&format!("{LECTURE} --analysis lna")),
        MOMENTS,
        scaled.map(|moment| 1000.0 * moment),
        1e-4,
    );
}

#[test]
fn the_closures_are_dynkins_equations_with_their_third_moments() {
    // E[X²Y] from E[X], E[Y], E[X²] and E[XY].
    type Third = fn(f64, f64, f64, f64) -> f64;
    let closures: [(&str, Third); 2] = [
        ("normal", |x, y, xx, xy| 2.0 * x * xy + xx * y - 2.0 * x * x * y),
        ("lognormal", |x, y, xx, xy| xx * xy * xy / (x * x * y)),
    ];
    for (analysis, third) in closures {
        let (k, kr, ks, n) = (0.001, 0.05, 0.01, 1000.0);
        let [s, i, ss, ii, si] = runge_kutta([990.0, 10.0, 980_100.0, 100.0, 9900.0], 6.0, |[s, i, ss, ii, si]| {
            let (ssi, sii, r) = (third(s, i, ss, si), third(i, s, ii, si), n - s - i);
            [
                ks * r - k * si,
                k * si - kr * i,
                k * si - 2.0 * k * ssi + 2.0 * ks * (n * s - ss - si) + ks * r,
                k * si + 2.0 * k * sii - 2.0 * kr * ii + kr * i,
                k * (ssi - sii - si) - kr * si + ks * (n * i - si - ii),
            ]
        });
        ends_at(
            &Desk::new().csv(&format!("{LECTURE} --analysis {analysis}")),
            MOMENTS,
            [s, i, ss - s * s, ii - i * i, si - s * i],
            1e-4,
        );
    }
}

#[test]
fn the_error_of_lna_falls_as_the_population_grows() {
    let error = |size: u32| {
        let spread = |analysis: &str| {
            Desk::new()
                .csv(&format!(
                    "solve examples/sirs.pepa --until 3 --points 2 --set N={size},i0={} --analysis {analysis}",
                    size / 5
                ))
                .last("sd(I)")
        };
        (spread("lna") / spread("exact") - 1.0).abs()
    };
    let errors = [20, 80, 320].map(error);
    assert!(errors[1] < errors[0] / 2.0 && errors[2] < errors[1] / 2.0, "{errors:?}");
}

#[test]
fn clarks_formula_mends_a_tie_and_lna_warns_of_it() {
    let run = |analysis: &str| {
        Desk::new().run(&format!(
            "solve examples/shared-resource.pepa --until 5 --analysis {analysis}"
        ))
    };
    let ready = |analysis: &str| crate::harness::Csv::parse(&run(analysis).success()).last("Ready");
    assert!((ready("normal") - ready("exact")).abs() < 0.02 && (ready("lna") - ready("exact")).abs() > 1.0);
    says(&run("lna").err, "tied");
}

#[test]
fn a_large_model_agrees_with_its_independent_parts_across_switches() {
    let part = |k: usize| {
        format!("A{k} = (go{k}, 2).B{k}; B{k} = (b, 0.3).A{k}; C{k} = (go{k}, 2).D{k}; D{k} = (d, 1.{k}).C{k};\n")
    };
    let system = |k: usize| format!("(A{k}[100] <go{k}> C{k}[60])");
    let whole = Desk::with(
        "m.pepa",
        (0..8).map(part).collect::<String>() + &(0..8).map(system).collect::<Vec<_>>().join(" || "),
    );
    let flags = "solve m.pepa --analysis lna --until 6 --points 13";
    Desk::with("m.pepa", part(5) + &system(5))
        .csv(flags)
        .matches(&whole.csv(flags), 1e-4);
}

#[test]
fn probabilities_come_from_the_closures_own_distribution() {
    // The mean is 20 and the variance 20/3, and 97.5% of a normal lies below 1.959964 deviations.
    let desk = Desk::with("m.pepa", TWO_STATES);
    let log_variance = (1.0_f64 + 1.0 / 60.0).ln();
    let tops = [
        ("lna", 20.0 + 1.959_964 * (20.0_f64 / 3.0).sqrt()),
        (
            "lognormal",
            20.0 * (1.959_964 * log_variance.sqrt() - log_variance / 2.0).exp(),
        ),
    ];
    for (analysis, top) in tops {
        let table = desk.csv(&format!("steady m.pepa --analysis {analysis} --observe 'q=quantile(P,0.975)' --observe 'above=P(P>={top})' --observe 'below=P({top}>P)'"));
        ends_at(&table, ["q", "above", "below"], [top, 0.025, 0.975], 1e-6);
    }
}

#[test]
fn a_closure_that_breaks_down_stops_with_advice() {
    let message = Desk::new().refusal("solve examples/sirs.pepa --analysis normal --set i0=1,kR=0.7");
    ["at time", "simulate"]
        .into_iter()
        .for_each(|words| says(&message, words));
    let desk = Desk::with("m.pepa", format!("L = {}L; L[9]", "(c, 1).".repeat(2001)));
    says(&desk.refusal("solve m.pepa --analysis lna"), "2003000 equations");
}
