//! Each way in which a fit misleads gets its warning, and a sound fit gets none.

use super::{DECAY, STILL, close, desk, fit, rows};
use crate::harness::{Csv, Desk, near, says};

const LEFT: [f64; 6] = [66.0, 52.0, 45.0, 35.0, 30.0, 23.0];

#[test]
fn whatever_only_adds_up_is_cumulative() {
    let gone = rows("y", LEFT.map(|left| 80.0 - left));
    for mean in ["B", "count(go)", "n - A", "B/(A + B)*80"] {
        says(
            &fit(DECAY, &gone, &format!("--free k --match 'y ~ normal({mean})'")).1,
            "cumulative",
        );
    }
    assert_eq!(fit(DECAY, &rows("A", LEFT), "--free k").1, "");
    assert_eq!(
        fit(
            &DECAY.replace("Stop", "(back, 0.01).A"),
            &gone,
            "--free k --match 'y ~ normal(B)'"
        )
        .1,
        ""
    );

    let desk = Desk::with(
        "m.wsccs",
        "p = 0.2; A = p.tick:y + (1 - p).tick:A; y = 1.tick:y; All = A{80};",
    );
    desk.write("d.csv", gone);
    says(&desk.run("fit m.wsccs d.csv --free p=0..1").err, "cumulative");
}

#[test]
fn parameters_that_act_together_get_no_interval_and_their_combination_gets_its_own() {
    let alone = fit(DECAY, &rows("A", LEFT), "--free k,n").0;
    for formula in ["a*b", "a + b"] {
        let model = DECAY.replace("k = 0.2", &format!("a = 0.1; b = 0.3; k = {formula}"));
        let (table, said) = fit(&model, &rows("A", LEFT), "--free a,b,n --report rate=k");
        says(&said, "cannot tell `a` and `b` apart");
        assert_eq!(said.matches("warning").count(), 1, "{said}");

        close(&table.numbers_of(&["a"])[1..], &[f64::NAN; 3], 0.0);
        close(&table.numbers_of(&["rate"]), &alone.numbers_of(&["k"]), 1e-3);
        close(&table.numbers_of(&["n"]), &alone.numbers_of(&["n"]), 1e-3);
    }
}

#[test]
fn a_free_parameter_that_only_a_column_uses_is_not_called_unused() {
    let model = DECAY.replace("A[n]", "share = 0.5; seen = share*A; A[n]");
    assert_eq!(fit(&model, &rows("seen", LEFT), "--free k,share").1, "");
}

#[test]
fn a_parameter_with_no_effect_is_named() {
    let model = DECAY.replace("Stop", "(on, later).0; later = 2");
    let (table, said) = fit(&model, &rows("A", LEFT), "--free k,later");
    says(&said, "`later` has no effect");
    close(
        &table.numbers_of(&["later"]),
        &[2.0, f64::NAN, f64::NAN, f64::NAN],
        1e-9,
    );
}

#[test]
fn an_estimate_on_a_bound_has_a_limit_on_its_other_side() {
    // With sigma = 2 and four rows of mean 10, the cost is (n - 10)²/2.
    let (table, said) = fit(
        STILL,
        &rows("A", [9.0, 11.0, 8.0, 12.0]),
        "--free n=1..7 --match 'A ~ normal(A, 2)'",
    );
    says(&said, "on its bound");
    close(
        &table.numbers_of(&["n"]),
        &[7.0, f64::NAN, 10.0 - (9.0 + super::CHI_SQUARED).sqrt(), f64::NAN],
        1e-4,
    );
}

#[test]
fn an_estimate_that_runs_to_zero_has_an_upper_limit() {
    // With four counts of 0, the cost is 4*n.
    let (table, said) = fit(STILL, &rows("A", [0.0; 4]), "--free n --noise poisson");
    says(&said, "its bound, 0");
    close(
        &table.numbers_of(&["n"])[2..],
        &[f64::NAN, super::CHI_SQUARED / 8.0],
        1e-3,
    );
}

#[test]
fn of_two_optima_that_tie_the_nearer_is_given_and_the_other_shown() {
    let left = |t: f64| 1000.0 * (1.5 * (-0.3 * t).exp() - 0.5 * (-0.9 * t).exp());
    let data = rows("y", (1..=10).map(|t| left(t.into())));
    let model = "a = 1; b = 0.2; A = (x, a).B; B = (y, b).0; A[1000]";

    let (table, said) = fit(model, &data, "--free a,b --match 'y ~ normal(A + B, 3)'");
    close(&[table.estimate("a"), table.estimate("b")], &[0.9, 0.3], 1e-4);
    says(&said, "another optimum fits just as well: a = 0.3, b = 0.9");
    assert_eq!(
        fit(
            model,
            &data,
            "--free a=0.5..5,b=0.01..0.5 --match 'y ~ normal(A + B, 3)'"
        )
        .1,
        ""
    );
}

#[test]
fn counts_that_scatter_too_much_or_too_little_are_told_of() {
    let wild = rows("A", [2.0, 19.0, 7.0, 0.0, 25.0, 7.0]);
    says(&fit(STILL, &wild, "--free n --noise poisson").1, "negbin");
    assert_eq!(fit(STILL, &wild, "--free n --noise negbin").1, "");

    let tame = rows("A", [9.0, 11.0, 10.0, 10.0]);
    let (poisson, said) = fit(STILL, &tame, "--free n --noise poisson");
    assert_eq!(said, "");
    let (table, said) = fit(STILL, &tame, "--free n --noise negbin");
    says(&said, "`poisson` gives the same fit");
    assert_eq!(table.estimate("k_A"), f64::INFINITY);
    near(
        table.estimate("log_likelihood"),
        poisson.estimate("log_likelihood"),
        1e-5,
    );
}

#[test]
fn data_without_noise_give_their_values_and_one_warning() {
    let (table, said) = fit(
        DECAY,
        &rows("A", (1..=9).map(|t| 500.0 * (-0.3 * f64::from(t)).exp())),
        "--free n,k",
    );
    close(&[table.estimate("n"), table.estimate("k")], &[500.0, 0.3], 1e-6);
    says(&said, "without noise");
    assert_eq!(said.matches("warning").count(), 1, "{said}");
}

#[test]
fn a_late_first_row_suggests_a_start_even_if_the_fit_fails() {
    let desk = desk(DECAY, "year,A\n2001,66\n2002,52\n2003,45\n");
    says(&desk.run("fit m.pepa d.csv --free k").err, "--from 2001");
    says(
        &desk.refusal("fit m.pepa d.csv --free k=0.1..1 --noise poisson"),
        "--from 2001",
    );
    assert_eq!(desk.run("fit m.pepa d.csv --free k --from 2000").err, "");

    desk.write("d.csv", "day,y\n21,9\n28,7\n35,3\n");
    says(
        &desk
            .run("fit m.pepa d.csv --free k --match 'y ~ poisson(incidence(go))'")
            .err,
        "--from 14",
    );
}

/// The early cases of an outbreak give its growth, beta - gamma, and little else.
#[test]
fn what_has_no_limit_gets_no_number_and_widens_the_bands() {
    let desk = Desk::new();
    let all = desk.read("examples/outbreak.csv");
    let fit = "fit examples/outbreak.pepa d.csv --free beta,gamma,i0 --match 'cases ~ negbin(incidence(infect))' \
        --report R0=beta/gamma --curves c.csv --starts 4";

    // By SciPy, gamma = 0 is 0.69 below the best fit of 22 days.
    desk.write("d.csv", all.lines().take(25).collect::<Vec<_>>().join("\n"));
    assert!(desk.csv(fit).numbers_of(&["R0"])[3].is_nan());

    // With 15 days the best gamma is 0, and gamma = 0.25 is 0.13 below that. It gives 403 cases on day 30.
    let blank = |(row, line): (usize, &str)| format!("{}\n", if row < 18 { line } else { &line[..11] });
    desk.write("d.csv", all.lines().enumerate().map(blank).collect::<String>());
    says(&desk.run(fit).err, "`gamma` runs down to its bound");
    let curves = Csv::parse(&desk.read("c.csv"));
    assert!(curves.numbers_of(&["cases", "30"])[2] < 403.0);
}

#[test]
fn an_incidence_that_may_cover_another_interval_is_told_of() {
    let model = "r = 1; W = (arrive, r).W; W";
    let flags = "--free r --match 'y ~ poisson(incidence(arrive))'";
    let weekly = (1..=21).map(|day| format!("{day},{}\n", if day % 7 == 0 { "70" } else { "" }));
    says(
        &fit(model, &format!("t,y\n{}", weekly.collect::<String>()), flags).1,
        "are 7 apart",
    );
    says(
        &fit(model, "t,y\n1,9\n2,11\n3,10\n6,10\n7,9\n", flags).1,
        "counts over a time of 3",
    );
    assert_eq!(fit(model, "t,y\n1,9\n2,11\n3,\n4,10\n5,9\n", flags).1, "");

    let total = (1..=20).map(|day| (1000.0 * (1.0 - 0.8_f64.powi(day))).round());
    says(&fit(model, &rows("y", total), flags).1, "looks cumulative");
}

#[test]
fn times_that_are_likely_to_be_something_else_are_told_of() {
    says(
        &fit(STILL, "week,A\n51,4\n52,6\n1,5\n2,7\n", "--free n").1,
        "start again",
    );
    says(
        &fit(STILL, "year,week,A\n5,1,4\n5,2,6\n5,3,5\n", "--free n").1,
        "same time",
    );
    says(
        &fit(STILL, "t,town,A\n1,Ely,4\n1,Wem,6\n2,Ely,5\n", "--free n").1,
        "differ in `town`",
    );
    says(
        &desk(STILL, "t,A\n1700000000,4\n1700086400,6\n").refusal("fit m.pepa d.csv --free n"),
        "since 1970",
    );
}

#[test]
fn a_given_sigma_that_is_too_small_is_told_of() {
    says(
        &fit(STILL, &rows("A", LEFT), "--free n --match 'A ~ normal(A, 1)'").1,
        "its `sigma` allows",
    );
}
