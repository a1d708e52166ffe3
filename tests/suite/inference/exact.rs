//! Fits of the exact chain, against chains whose transition probabilities have closed forms.

use super::{CHI_SQUARED, DECAY, close, desk, root};
use crate::harness::{Csv, Desk, near, says};
use statrs::function::factorial::{ln_binomial, ln_factorial};

const SURVIVORS: &str = "t,A\n0,80\n1,66\n2,52\n3,45\n";
/// Of the 198 who began a step, 163 were there at its end.
const SHARE: f64 = 163.0 / 198.0;

fn binomial(share: f64) -> f64 {
    let ways: f64 = [(80, 66), (66, 52), (52, 45)]
        .map(|(all, left)| ln_binomial(all, left))
        .iter()
        .sum();
    ways + 163.0 * share.ln() + 35.0 * (1.0 - share).ln()
}

#[test]
fn deaths_are_binomial() {
    let table = desk(DECAY, SURVIVORS).csv("fit m.pepa d.csv --free k --analysis exact");
    let k = -SHARE.ln();
    let fall = |k: f64| 2.0 * (binomial(SHARE) - binomial((-k).exp())) - CHI_SQUARED;
    let error = ((1.0 - SHARE) / (198.0 * SHARE)).sqrt();

    close(
        &table.numbers_of(&["k"]),
        &[k, error, root(0.01, k, fall), root(k, 2.0, fall)],
        1e-3,
    );
    near(table.estimate("log_likelihood"), binomial(SHARE), 1e-8);
}

#[test]
fn the_first_step_is_from_the_start_and_a_law_fills_in_a_column() {
    let desk = desk(DECAY, "t,gone\n3,35\n1,14\n1.5,NA\n2,28\n");
    let table = desk.csv("fit m.pepa d.csv --free k --analysis exact --match 'gone ~ B' --starts 1 --plot p.svg");
    near(table.estimate("log_likelihood"), binomial(SHARE), 1e-8);
    says(&desk.read("p.svg"), "95% prediction");
}

#[test]
fn ticks_are_binomial_too() {
    let desk = Desk::with("m.wsccs", "p = 0.7; A = p.tick:A + (1 - p).tick:0; All = A{80};");
    desk.write("d.csv", SURVIVORS);
    let table = desk.csv("fit m.wsccs d.csv --free p=0..1 --analysis exact --starts 2");
    close(
        &table.numbers_of(&["p"]),
        &[SHARE, (SHARE * (1.0 - SHARE) / 198.0).sqrt()],
        1e-3,
    );
    near(table.estimate("log_likelihood"), binomial(SHARE), 1e-7);
}

#[test]
fn a_rate_may_depend_on_time() {
    // Each step has the hazard k, as in the plain model.
    let model = DECAY.replace("(go, k)", "(go, k*(1 + sin(2*pi*time)))");
    let table = desk(&model, SURVIVORS).csv("fit m.pepa d.csv --free k --analysis exact --starts 1 --no-profiles");
    near(table.estimate("k"), -SHARE.ln(), 1e-4);
    near(table.estimate("log_likelihood"), binomial(SHARE), 1e-5);
}

/// Those who stay are binomial, and the newcomers who are still there are Poisson.
#[test]
fn a_count_that_rises_and_falls_has_no_limit() {
    let counts = [20, 26, 17, 22, 31, 25];
    let log_likelihood = |arrivals: f64| {
        let stays = (-2.0_f64).exp();
        let mean = arrivals / 2.0 * (1.0 - stays);
        let step = |pair: &[u64]| {
            let by_stayers = (0..=pair[0].min(pair[1])).map(|kept| {
                let new = pair[1] - kept;
                let of_old =
                    ln_binomial(pair[0], kept) - 2.0 * kept as f64 + (pair[0] - kept) as f64 * (1.0 - stays).ln();
                (of_old + new as f64 * mean.ln() - mean - ln_factorial(new)).exp()
            });
            by_stayers.sum::<f64>().ln()
        };
        counts.windows(2).map(step).sum::<f64>()
    };
    let best = root(10.0, 99.0, |rate| {
        log_likelihood(rate + 1e-4) - log_likelihood(rate - 1e-4)
    });

    let model = "r = 30; Door = (arrive, r).(Door || A); A = (leave, 2).0; Door || A[20]";
    let data: String = (0..)
        .zip(counts)
        .map(|(time, count)| format!("{time},{count}\n"))
        .collect();
    let table = desk(model, &format!("t,A\n{data}")).csv("fit m.pepa d.csv --free r --analysis exact --starts 1");
    near(table.estimate("r"), best, 1e-4);
    near(table.estimate("log_likelihood"), log_likelihood(best), 1e-6);
}

#[test]
fn dates_count_from_the_first_row() {
    let done = desk(
        DECAY,
        "date,A\n2025-01-01,80\n2025-01-02,66\n2025-01-03,52\n2025-01-04,45\n",
    )
    .run("fit m.pepa d.csv --free k --analysis exact --starts 1");
    assert_eq!(done.err, "");
    near(Csv::parse(&done.out).estimate("k"), -SHARE.ln(), 1e-5);
}

#[test]
fn a_rate_with_no_upper_limit_is_not_chased_for_ever() {
    // All five have left A by the first row, as they would at any fast rate.
    let model = "k = 1; A = (go, k).B; B = (turn, 1).C; C = (turn, 1).B; A[5]";
    let table = desk(model, "t,A,B\n1,0,3\n").csv("fit m.pepa d.csv --free k --analysis exact --starts 1");
    let row = table.numbers_of(&["k"]);
    assert!(row[2] > 0.5 && row[2] < 2.0 && row[3].is_nan(), "{row:?}");
}
