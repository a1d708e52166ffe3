//! Limits where the likelihood levels off, or has a kink.
//!
//! The data are simulated. Each limit is from SciPy: `brentq` on a profile by `least_squares` from several starts, over the
//! closed form of the model, or over `odeint` for the servers.

use super::{close, fit, rows};

const DOSE: &str = "ka = 1; ke = 0.1; V = 10; G = (absorb, ka).C; C = (clear, ke).0; G[100]";
const BY_VOLUME: &str = "--match 'y ~ lognormal(C/V)'";
const SAMPLED: [f64; 8] = [0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];

fn at(times: &[f64], values: &[f64]) -> String {
    let rows = times
        .iter()
        .zip(values)
        .map(|(time, value)| format!("{time},{value}\n"));
    format!("time,y\n{}", rows.collect::<String>())
}

#[test]
fn a_parameter_that_has_run_away_comes_back_for_the_limits_of_the_others() {
    let logistic = "r = 1; K = 500; n = 10; X = (breed, r).(X || X) + (crowd, r*X/K).0; X[n]";
    let counts = [22.0, 23.0, 24.0, 35.0, 40.0, 63.0, 73.0, 80.0, 103.0, 135.0];
    let (table, said) = fit(logistic, &rows("X", counts), "--free r,K,n --noise poisson");
    assert!(said.contains("`K` grows without bound"), "{said}");
    close(&table.numbers_of(&["n"])[2..], &[10.31524], 1e-3);
}

#[test]
fn a_report_of_a_parameter_that_has_run_away_keeps_the_one_limit_that_it_has() {
    let levels = [2.7451, 3.1436, 2.3946, 1.5213, 1.2567, 0.81406, 0.58114, 0.13229];
    let flags = format!("--free ka,ke=0..1,V {BY_VOLUME} --report up=ka/ke --report down=ke/ka --report less=1-ka/ke");
    let (table, _) = fit(DOSE, &at(&SAMPLED, &levels), &flags);
    close(&table.numbers_of(&["up"])[2..], &[22.55626, f64::NAN], 1e-3);
    close(&table.numbers_of(&["down"])[2..], &[f64::NAN, 1.0 / 22.55626], 1e-3);
    close(&table.numbers_of(&["less"])[2..], &[f64::NAN, -21.55626], 1e-3);
}

#[test]
fn a_limit_may_lie_where_another_parameter_has_none() {
    let levels = [3.409, 2.9625, 2.6933, 2.2539, 1.5933, 1.1377, 0.54081, 0.081216];
    let flags = format!("--free ka,ke=0..0.6,V {BY_VOLUME} --report clearance=ke*V");
    let (table, _) = fit(DOSE, &at(&SAMPLED, &levels), &flags);
    close(&table.numbers_of(&["clearance"])[2..], &[3.962692], 1e-3);
}

#[test]
fn a_likelihood_that_is_flat_only_at_its_peak_still_has_limits() {
    // The best fit has ka = ke, where swapping the two changes nothing.
    let repeated = DOSE.replace("G[100]", "at 12 every 12: G = G + 100; G[100]");
    let times = [1.0, 3.0, 6.0, 11.0, 13.0, 23.0, 25.0, 35.0, 38.0, 47.0];
    let levels = [
        1.0016, 1.732, 2.1171, 0.69908, 1.0503, 0.64781, 1.3867, 0.67847, 1.3689, 0.69494,
    ];
    let (table, said) = fit(&repeated, &at(&times, &levels), &format!("--free ka,ke,V {BY_VOLUME}"));
    close(&table.numbers_of(&["V"])[2..], &[11.93857, 39.56457], 1e-3);
    assert!(!said.contains("cannot tell"), "{said}");
}

#[test]
fn a_parameter_keeps_its_limits_beside_one_that_is_too_fast_to_see() {
    let levels = [3.7272, 1.9884, 2.7304, 1.7455, 1.3156, 1.0099, 0.42282, 0.091392];
    let (table, _) = fit(
        DOSE,
        &at(&SAMPLED, &levels),
        &format!("--free ka,ke=0..0.6,V {BY_VOLUME}"),
    );
    close(&table.numbers_of(&["V"])[2..], &[25.96682, 38.1314], 1e-3);
}

#[test]
fn a_kink_where_the_servers_become_the_bottleneck_does_not_end_a_profile() {
    let servers = "th = 1; mu = 1; f = 0.1; r = 1; U = (think, th).W; W = (serve, mu).U;
                   S = (serve, mu).S + (fail, f).D; D = (fix, r).S; U[50] <serve> S[10]";
    let times: Vec<_> = (1..=15).map(|half| f64::from(half) / 2.0).collect();
    let served = [
        6.3646, 9.1367, 10.057, 9.9008, 8.5959, 9.7107, 8.6449, 8.4226, 8.1092, 8.7943, 8.6066, 8.7666, 8.5719, 8.2766,
        8.2683,
    ];
    let flags = "--free th,mu,f,r --match 'y ~ normal(throughput(serve))'";
    let (table, _) = fit(servers, &at(&times, &served), flags);
    close(&table.numbers_of(&["th"])[2..], &[0.217313], 5e-3);
}
