//! Over many sets of data that are simulated from known values, a 95% interval holds the truth about 95 times in 100.

use statrs::distribution::{ContinuousCDF, DiscreteCDF, NegativeBinomial, Normal, Poisson};
use throng::{Data, Fit, Language, Model, Options, Range, Settings};

const TRIALS: usize = 400;
const ROWS: usize = 60;
const N: f64 = 300.0;
const K: f64 = 0.05;

/// SplitMix64, as a number between 0 and 1.
fn uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (((mixed ^ (mixed >> 31)) >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
}

/// `draw` gives an observation from its mean and a uniform number.
fn check(noise: &str, spread: Option<(&str, f64)>, draw: impl Fn(f64, f64) -> f64) {
    let model = Model::compile("m", super::DECAY, Language::Pepa, &Settings::default()).unwrap();
    let mut fit = Fit::default();
    fit.free = vec![Range::positive("n"), Range::positive("k")];
    fit.matches = vec![format!("y ~ {noise}(A)")];
    fit.report = vec!["area=n/k".into()];
    fit.starts = 1;

    let truths: Vec<_> = [("n", N), ("k", K), ("area", N / K)]
        .into_iter()
        .chain(spread)
        .collect();
    let mut held = vec![0; truths.len()];
    let mut in_band = 0;
    let mut state = 1;
    for _ in 0..TRIALS {
        let values = (1..=ROWS).map(|time| draw(N * (-K * time as f64).exp(), uniform(&mut state)));
        let data = Data::read("d", super::rows("y", values)).unwrap();
        let fitted = model.fit(&Options::default(), &data, &fit).unwrap();

        for (held, &(name, truth)) in held.iter_mut().zip(&truths) {
            let lower = fitted.get(name, "lower").unwrap_or(0.0);
            let upper = fitted.get(name, "upper").unwrap_or(f64::INFINITY);
            *held += usize::from((lower..=upper).contains(&truth));
        }
        let row = fitted.curves().rows().iter().find(|row| row[0] == 30.0).unwrap();
        in_band += usize::from((row[3]..=row[4]).contains(&(N * (-K * 30.0).exp())));
    }

    // The count has a mean of 380, or a little less with so few rows, and a standard deviation of 4.4.
    held.push(in_band);
    assert!(
        held.iter().all(|count| (362..=393).contains(count)),
        "{noise}: {held:?}"
    );
}

#[test]
fn under_normal_noise() {
    check("normal", Some(("sigma_y", 12.0)), |mean, share| {
        mean + 12.0 * Normal::standard().inverse_cdf(share)
    });
}

#[test]
fn under_lognormal_noise() {
    let draw = |median: f64, share| median * (0.3 * Normal::standard().inverse_cdf(share)).exp();
    check("lognormal", Some(("sigma_y", 0.3)), draw);
}

#[test]
fn under_poisson_noise() {
    check("poisson", None, |mean, share| {
        Poisson::new(mean).unwrap().inverse_cdf(share) as f64
    });
}

#[test]
fn under_negative_binomial_noise() {
    let draw = |mean: f64, share| {
        NegativeBinomial::new(8.0, 8.0 / (8.0 + mean))
            .unwrap()
            .inverse_cdf(share) as f64
    };
    check("negbin", Some(("k_y", 8.0)), draw);
}
