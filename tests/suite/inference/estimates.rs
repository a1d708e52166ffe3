//! Estimates, errors and limits against closed forms, and each kind of model against the values that made its data.

use super::{CHI_SQUARED, DECAY, DEVIATIONS, STILL, close, desk, root, rows};
use crate::harness::{Csv, Desk, near, runge_kutta, says};
use std::f64::consts::TAU;
use throng::{Data, ErrorKind, Fit, Language, Model, Options, Range, Settings};

const COUNTS: [f64; 6] = [7.0, 11.0, 9.0, 14.0, 6.0, 13.0];
/// The mean of those, and the mean square about it.
const MEAN: f64 = 10.0;
const VARIANCE: f64 = 52.0 / 6.0;

fn fit_still(flags: &str) -> Csv {
    desk(STILL, &rows("A", COUNTS)).csv(&format!("fit m.pepa d.csv {flags}"))
}

#[test]
fn a_normal_mean_has_the_limits_of_its_likelihood_ratio() {
    let table = fit_still("--free n");
    assert_eq!(table.header, ["name", "estimate", "se", "lower", "upper"]);

    let reach = (VARIANCE * ((CHI_SQUARED / 6.0).exp() - 1.0)).sqrt();
    close(
        &table.numbers_of(&["n"]),
        &[MEAN, (VARIANCE / 6.0).sqrt(), MEAN - reach, MEAN + reach],
        1e-4,
    );

    let sigma = VARIANCE.sqrt();
    let fall = |s: f64| 6.0 * (2.0 * (s / sigma).ln() + VARIANCE / (s * s) - 1.0) - CHI_SQUARED;
    let wanted = [
        sigma,
        sigma / 12_f64.sqrt(),
        root(0.1, sigma, fall),
        root(sigma, 99.0, fall),
    ];
    close(&table.numbers_of(&["sigma_A"]), &wanted, 1e-4);

    let log_likelihood = -3.0 * ((TAU * VARIANCE).ln() + 1.0);
    near(table.estimate("log_likelihood"), log_likelihood, 1e-8);
    near(table.estimate("aic"), 4.0 - 2.0 * log_likelihood, 1e-8);
}

#[test]
fn a_poisson_mean_and_any_function_of_it_have_the_same_limits() {
    let table = fit_still("--free n --noise poisson --report square=n^2 --report 'twice=2*square' --level 0.95");
    let fall = |m: f64| 12.0 * (MEAN * (MEAN / m).ln() + m - MEAN) - CHI_SQUARED;
    let [lower, upper] = [root(1.0, MEAN, fall), root(MEAN, 99.0, fall)];
    let error = (MEAN / 6.0).sqrt();

    close(&table.numbers_of(&["n"]), &[MEAN, error, lower, upper], 1e-4);
    let wanted = [200.0, 40.0 * error, 2.0 * lower * lower, 2.0 * upper * upper];
    close(&table.numbers_of(&["twice"]), &wanted, 2e-4);
}

#[test]
fn without_profiles_an_interval_is_symmetric_on_the_scale_searched() {
    let error = (MEAN / 6.0).sqrt();
    let factor = (DEVIATIONS * error / MEAN).exp();
    let in_logarithms = fit_still("--free n --noise poisson --no-profiles").numbers_of(&["n"]);
    close(&in_logarithms[2..], &[MEAN / factor, MEAN * factor], 1e-5);

    let plain = fit_still("--free n=0..50 --noise poisson --no-profiles --level 0.6826894921").numbers_of(&["n"]);
    close(&plain[2..], &[MEAN - error, MEAN + error], 1e-5);
}

#[test]
fn lognormal_decay_is_a_regression_of_the_logarithms() {
    let values = [61.0, 52.0, 33.0, 30.0, 18.0];
    let logarithms = values.map(f64::ln);
    let slope = (-2..=2).zip(logarithms).map(|(x, y)| f64::from(x) * y).sum::<f64>() / 10.0;
    let middle = logarithms.iter().sum::<f64>() / 5.0;
    let residuals = (-2..=2)
        .zip(logarithms)
        .map(|(x, y)| (y - middle - slope * f64::from(x)).powi(2));
    let variance = residuals.sum::<f64>() / 5.0;

    let table = desk(DECAY, &rows("A", values)).csv("fit m.pepa d.csv --free k,A --noise lognormal");
    close(&table.numbers_of(&["k"]), &[-slope, (variance / 10.0).sqrt()], 1e-4);
    near(table.estimate("A"), (middle - 3.0 * slope).exp(), 1e-5);
    near(
        table.estimate("log_likelihood"),
        -2.5 * ((TAU * variance).ln() + 1.0) - 5.0 * middle,
        1e-6,
    );
}

/// SciPy's `nbinom.logpmf`, maximised over k, gives these.
#[test]
fn a_negative_binomial_has_its_k() {
    let table =
        desk(STILL, &rows("A", [2.0, 19.0, 7.0, 0.0, 25.0, 7.0])).csv("fit m.pepa d.csv --free n --noise negbin");
    near(table.estimate("n"), 10.0, 1e-5);
    near(table.estimate("k_A"), 0.864293, 1e-4);
    near(table.estimate("log_likelihood"), -20.0814789, 1e-6);
}

#[test]
fn the_spread_can_be_a_number_an_observable_a_free_name_or_a_column() {
    near(
        fit_still("--free n --match 'A ~ normal(A, 2)'").numbers_of(&["n"])[1],
        2.0 / 6_f64.sqrt(),
        1e-5,
    );
    near(
        fit_still("--free n,s --match 'A ~ normal(A, s)'").estimate("s"),
        VARIANCE.sqrt(),
        1e-4,
    );

    // With sigma = n/2, the likeliest n is the root of n²/4 + n*mean(y) - mean(y²).
    let wanted = 2.0 * ((MEAN * MEAN + VARIANCE + MEAN * MEAN).sqrt() - MEAN);
    near(
        fit_still("--free n --match 'A ~ normal(A, A/2)'").estimate("n"),
        wanted,
        1e-4,
    );

    let desk = desk(STILL, "t,y,error\n2,20,2\n1,10,1\n");
    let table = desk.csv("fit m.pepa d.csv --free n --match 'y ~ normal(A, error)' --curves c.csv");
    close(&table.numbers_of(&["n"]), &[12.0, 0.8_f64.sqrt()], 1e-5);
    let last = Csv::parse(&desk.read("c.csv")).numbers_of(&["y", "2"]);
    near(last[5], 12.0 + DEVIATIONS * 4.8_f64.sqrt(), 1e-5);
}

#[test]
fn a_blank_ends_an_interval_of_incidence_and_one_at_the_start_is_skipped() {
    // The counts that are used cover the times from 0 to 1 and from 3 to 6, at a steady rate.
    let model = "r = 1; W = (arrive, r).W; W";
    let done = desk(model, "t,y\n0,99\n1,5\n3,NA\n6,19\n")
        .run("fit m.pepa d.csv --free r --match 'y ~ poisson(incidence(arrive))'");
    says(&done.err, "skipped");
    near(Csv::parse(&done.out).estimate("r"), 6.0, 1e-5);
}

#[test]
fn a_share_that_only_a_match_uses_needs_no_definition_and_is_not_idle() {
    for model in [STILL.to_owned(), format!("rho = 0.9; {STILL}")] {
        let desk = desk(&model, &rows("y", COUNTS));
        let done = desk.run("fit m.pepa d.csv --set n=40 --free rho=0..1 --match 'y ~ poisson(rho*A)' --save v");
        assert_eq!(done.err, "");
        near(Csv::parse(&done.out).estimate("rho"), 0.25, 1e-5);
        near(desk.csv("solve m.pepa --values v").last("A"), 40.0, 0.0);
    }
}

#[test]
fn a_parameter_can_be_negative() {
    let model = "a = 0.1; A = (go, 0.3 + a*time/10).0; A[1000]";
    let values = (1..=8).map(f64::from).map(|t| 1000.0 * (0.01 * t * t - 0.3 * t).exp());
    let table = desk(model, &rows("A", values)).csv("fit m.pepa d.csv --free a=-1..1 --match 'A ~ normal(A, 1)'");
    near(table.estimate("a"), -0.2, 1e-5);
}

#[test]
fn the_date_and_the_strength_of_a_lockdown_are_found() {
    let model = "b = 0.4; cut = 0.5; day = 10; S = (infect, b*I/1000).I; I = (recover, 0.2).0;
        at day: b = b*cut; S[995] || I[5]";
    let sir = |b: f64| move |[s, i]: [f64; 2]| [-b * s * i / 1000.0, b * s * i / 1000.0 - 0.2 * i];
    let infected = |t: f64| match runge_kutta([995.0, 5.0], t.min(12.4), sir(0.5)) {
        state if t > 12.4 => runge_kutta(state, t - 12.4, sir(0.15))[1],
        state => state[1],
    };

    let desk = desk(model, &rows("I", (1..=30).map(|t| infected(t.into()))));
    let table = desk.csv("fit m.pepa d.csv --free b,cut=0..1,day=5..25 --match 'I ~ normal(I, 1)' --report 'R0=b/0.2'");
    close(
        &["b", "cut", "day", "R0"].map(|name| table.estimate(name)),
        &[0.5, 0.3, 12.4, 2.5],
        1e-4,
    );
}

#[test]
fn a_recurrence_is_fitted_in_cycles() {
    let desk = Desk::with(
        "m.wsccs",
        "p = 0.5; n = 100; A = p.tick:A + (1 - p).tick:0; All = A{n};",
    );
    desk.write("d.csv", rows("A", (1..=6).map(|t| 700.0 * 0.8_f64.powi(t))));
    let table = desk.csv("fit m.wsccs d.csv --free p=0..1,n --match 'A ~ normal(A, 1)'");
    close(&[table.estimate("p"), table.estimate("n")], &[0.8, 700.0], 1e-5);

    desk.write("d.csv", "t,A\n1,5\n1.5,4\n2,3\n");
    says(&desk.refusal("fit m.wsccs d.csv --free p"), "whole cycles");
}

/// Without clustering, SIR on pairs closes in [SS], [SI] and the singlets (Keeling 1999).
#[test]
fn pair_equations_are_fitted() {
    let slopes = |[s, i, ss, si]: [f64; 4]| {
        let [tau, gamma, zeta] = [0.2, 0.25, 5.0 / 6.0];
        let third = tau * zeta * si / s;
        [
            -tau * si,
            tau * si - gamma * i,
            -2.0 * third * ss,
            third * (ss - si) - (tau + gamma) * si,
        ]
    };
    let start = [0.99, 0.01, 6.0 * 0.99 * 0.99, 6.0 * 0.99 * 0.01];
    let desk = Desk::with(
        "d.csv",
        rows("I", (1..=20).map(|t| runge_kutta(start, t.into(), slopes)[1])),
    );

    let table = desk.csv(
        "fit examples/sir.json d.csv --analysis pair --neighbours 6 --free tau,gamma --match 'I ~ normal(I, 0.001)'",
    );
    close(&[table.estimate("tau"), table.estimate("gamma")], &[0.2, 0.25], 1e-5);
}

#[test]
fn a_family_stands_for_its_members() {
    let model = "g = 1..2; n(g) = [1, 1]; A(i in g) = (stay, 1).A(i); all(i in g, A(i)[n(i)])";
    let table = desk(model, "t,A(1),A_2\n1,4,30\n2,6,10\n").csv("fit m.pepa d.csv --free n --noise poisson");
    close(&[table.estimate("n_1"), table.estimate("n_2")], &[5.0, 20.0], 1e-4);
}

#[test]
fn a_start_at_which_the_model_fails_is_passed_over() {
    // Births outrun deaths without bound by time 1/(10*b), so the model fails for b above 0.02.
    let model = "b = 0.05; A = (breed, b*A).(A || A); A[10]";
    let values = (1..=5).map(|t| 10.0 / (1.0 - 0.1 * f64::from(t)));
    let desk = desk(model, &rows("A", values));
    near(
        desk.csv("fit m.pepa d.csv --free b --match 'A ~ normal(A, 1)'")
            .estimate("b"),
        0.01,
        1e-6,
    );
    says(&desk.refusal("fit m.pepa d.csv --free b --starts 1"), "diverges");
}

const OUTBREAK: &str = "fit examples/outbreak.pepa examples/outbreak.csv --free beta,gamma,i0 \
    --match 'cases ~ negbin(incidence(infect))'";

#[test]
fn the_example_holds_the_values_that_made_it_whatever_the_threads_or_the_solver() {
    let desk = Desk::new();
    let done = desk.run(&format!("{OUTBREAK} --threads 1"));
    assert_eq!(done.err, "");
    assert_eq!(done.out, desk.text(&format!("{OUTBREAK} --threads 3")));

    let table = Csv::parse(&done.out);
    let implicit = desk.csv(&format!("{OUTBREAK} --solver bdf --starts 2"));
    for (name, truth) in [("beta", 0.5), ("gamma", 0.25), ("i0", 5.0), ("k_cases", 20.0)] {
        let row = table.numbers_of(&[name]);
        assert!(row[2] < truth && truth < row[3], "{name}: {row:?}");
        close(&implicit.numbers_of(&[name]), &row, 1e-3);
    }
}

#[test]
fn the_curves_have_the_bands_of_the_estimate_and_of_the_noise() {
    let desk = desk(STILL, &rows("A", COUNTS));
    desk.text("fit m.pepa d.csv --free n --curves c.csv --plot p.svg");
    let curves = Csv::parse(&desk.read("c.csv"));
    assert_eq!(
        curves.header.join(","),
        "column,time,observed,fitted,lower,upper,prediction_lower,prediction_upper"
    );

    let [confidence, prediction] = [1.0, 7.0].map(|sixths: f64| DEVIATIONS * (VARIANCE * sixths / 6.0).sqrt());
    let wanted = [
        11.0,
        MEAN,
        MEAN - confidence,
        MEAN + confidence,
        MEAN - prediction,
        MEAN + prediction,
    ];
    close(&curves.numbers_of(&["A", "2"]), &wanted, 1e-4);

    let figure = desk.read("p.svg");
    assert_eq!(figure.matches("<circle").count(), COUNTS.len() + 1);
    for words in ["95% confidence", "95% prediction", "\ntime\n", "\nA\n"] {
        says(&figure, words);
    }
}

#[test]
fn no_output_may_replace_the_data() {
    let desk = desk(STILL, &rows("A", COUNTS));
    for flag in ["--save", "--curves", "-o"] {
        says(
            &desk.refusal(&format!("fit m.pepa d.csv --free n {flag} d.csv")),
            "named twice",
        );
    }
}

#[test]
fn a_fit_reports_its_progress_and_can_be_cancelled() {
    let model = Model::compile("m", DECAY, Language::Pepa, &Settings::default()).unwrap();
    let data = Data::read("d", rows("A", [61.0, 52.0, 33.0, 30.0])).unwrap();
    let mut fit = Fit::default();
    fit.free = vec![Range::positive("k")];
    let options = Options::default();

    let fitted = model.fit(&options, &data, &fit).unwrap();
    assert_eq!(options.progress.fraction(), 1.0);
    let k = fitted.get("k", "estimate").unwrap();
    near(
        fitted.model().solve(&options).unwrap().rows()[1][1],
        80.0 * (-k).exp(),
        1e-5,
    );

    options.progress.reset();
    fit.starts = 60_000;
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while options.progress.fraction() == 0.0 {
                std::thread::yield_now();
            }
            options.progress.cancel();
        });
        assert_eq!(
            model.fit(&options, &data, &fit).unwrap_err().kind(),
            ErrorKind::Cancelled
        );
    });
}

#[test]
fn a_report_has_the_value_that_an_input_or_an_event_gives_at_the_start() {
    let desk = desk(DECAY, &rows("A", [61.0, 52.0, 33.0, 30.0]));
    desk.write("i.csv", "t,k\n0,0.25\n3,0.5\n");
    for (change, k) in [
        ("--inputs i.csv", 0.25),
        ("--event 'at 0: k = 2*k'", 0.4),
        ("--event 'at 1: k = 1'", 0.2),
    ] {
        let table = desk.csv(&format!("fit m.pepa d.csv --free n --report area=n/k {change}"));
        near(table.estimate("area"), table.estimate("n") / k, 1e-9);
    }
}
