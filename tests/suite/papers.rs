//! Each example against its paper's equation, typed in here.

use crate::harness::{Desk, ends_at, near, runge_kutta};

const OTHER_VALUES: &str = "--set li=0.01,pi=0.7,ir=2";
const RATES: (f64, f64, f64, f64, f64) = (0.08, 2.0, 0.7, 0.02, 0.01);

/// The first four of Benkirane et al.'s equations 2 to 5, which differ only in the flow of contacts.
fn people([_, sc, i, r]: [f64; 4], contacts: f64) -> [f64; 4] {
    let (_, ir, pi, rr, li) = RATES;
    [
        -contacts + (1.0 - pi) * ir * sc + li * r,
        contacts - ir * sc,
        pi * ir * sc - rr * i,
        rr * i - li * r,
    ]
}

#[test]
fn direct_transmission_is_equations_4_and_2() {
    type Contacts = fn([f64; 4]) -> f64;
    let contacts: [(&str, Contacts); 2] = [
        ("stirling", |[s, _, i, r]| RATES.0 * s * i / (s + i + r)),
        ("hillston", |x| RATES.0 * x[0]),
    ];
    for (method, contacts) in contacts {
        let table = Desk::new().csv(&format!(
            "solve examples/direct-transmission.pepa --until 400 --method {method} {OTHER_VALUES}"
        ));
        ends_at(
            &table,
            ["S", "SC", "I", "R"],
            runge_kutta([990.0, 0.0, 10.0, 0.0], 400.0, |x| people(x, contacts(x))),
            2e-5,
        );
    }
}

#[test]
fn indirect_transmission_is_equations_5_and_3() {
    for stirling in [true, false] {
        let wanted = runge_kutta(
            [990.0, 0.0, 10.0, 0.0, 0.0, 10_000.0],
            600.0,
            |[s, sc, i, r, dirty, clean]| {
                let [a, b, c, d] = people(
                    [s, sc, i, r],
                    RATES.0 * s * if stirling { dirty / (s + i + r) } else { 1.0 },
                );
                let soiling = 0.01 * if stirling { i } else { clean } - 0.005 * dirty;
                [a, b, c, d, soiling, -soiling]
            },
        );
        let method = if stirling { "stirling" } else { "hillston" };
        let table = Desk::new().csv(&format!(
            "solve examples/indirect-transmission.pepa --until 600 --method {method} {OTHER_VALUES}"
        ));
        ends_at(&table, ["S", "SC", "I", "R", "InfEnv", "Env"], wanted, 2e-5);
    }
}

#[test]
fn the_other_pepa_examples_follow_their_rates() {
    let desk = Desk::new();
    let sirs = runge_kutta([990.0, 10.0, 0.0], 30.0, |[s, i, r]| {
        [
            0.01 * r - s * i / 1000.0,
            s * i / 1000.0 - 0.05 * i,
            0.05 * i - 0.01 * r,
        ]
    });
    ends_at(
        &desk.csv("solve examples/sirs.pepa --until 30"),
        ["S", "I", "R"],
        sirs,
        2e-5,
    );
    near(
        desk.csv("solve examples/shared-resource.pepa --until 1").last("Ready"),
        50.0 * (1.0 + 2.0 * (-3.0_f64).exp()) / 3.0,
        1e-5,
    );
    let clients = runge_kutta([100.0, 0.0, 60.0], 4.0, |[c, w, s]| {
        let requests = 2.0 * c.min(s);
        [
            0.27 * (100.0 - c - w) - requests,
            requests - w,
            w - requests - 0.1 * s + (60.0 - s - w),
        ]
    });
    ends_at(
        &desk.csv("solve examples/clients.pepa --until 4"),
        ["Client", "Waiting", "Server"],
        clients,
        2e-5,
    );
}

#[test]
fn each_population_follows_its_recurrence() {
    type Next = fn(f64) -> f64;
    let cases: [(&str, &str, f64, Next); 8] = [
        ("exponential.wsccs", "N", 100.0, |n| (1.0 + 0.12 - 0.1) * n),
        ("logistic-births.wsccs", "N", 10.0, |n| {
            n + 0.4 * n * (1.0 - 0.001 * n / 0.4)
        }),
        ("logistic-deaths.wsccs", "N", 10.0, |n| {
            n + 0.2 * n * (1.0 - 0.001 * n / 0.2)
        }),
        ("food-births.wsccs", "N1", 100.0, |n| {
            0.9 * n + 0.9 * 200.0 * n / (200.0 + n)
        }),
        ("beverton-holt.wsccs", "N1", 50.0, |n| 1.3 * n / (1.0 + n / 1000.0)),
        ("beverton-holt.wsccs --stage N2", "N2", 50_000.0 / 1050.0, |n| {
            1.3 * 1000.0 * n / (1000.0 + 1.3 * n)
        }),
        ("choice-first.wsccs", "N1", 50.0, |n| {
            0.9 * 1000.0 * n / (1000.0 + n) + 0.4 * n
        }),
        ("sumpter.wsccs", "N1", 10.0, |n| 0.8 * n + (0.8 * n).min(100.0)),
    ];
    for (model, agent, start, next) in cases {
        let counts = Desk::new()
            .csv(&format!("solve examples/{model} --until 25"))
            .column(agent);
        assert_eq!(counts.len(), 26);
        counts
            .into_iter()
            .zip(std::iter::successors(Some(start), |&n| Some(next(n))))
            .for_each(|(got, wanted)| near(got, wanted, 1e-10));
    }
}

#[test]
fn the_food_epidemic_is_equation_7() {
    let (f, pa, pb, pd, pr) = (10_000.0, 0.6, 0.2, 0.05, 0.1);
    let wanted = (0..20).fold([900.0, 100.0, 0.0], |[s, i, r], _| {
        let n = s + i + r;
        [
            (1.0 - pd) * s + pb * n - pa * s * i / n,
            (1.0 - pd - pr) * i + pa * s * i / n,
            (1.0 - pd) * r + pr * i,
        ]
        .map(|count| count * f / (f + n))
    });
    ends_at(
        &Desk::new().csv("solve examples/food-epidemic.wsccs --until 20"),
        ["S0", "I0", "R0"],
        wanted,
        1e-10,
    );
}

#[test]
fn the_network_examples_follow_their_mean_fields() {
    let desk = Desk::new();
    for (file, alpha, again) in [("sir", 0.0, 0.0), ("siri", 0.05, 0.3)] {
        let wanted = runge_kutta([0.99, 0.01, 0.0], 20.0, |[s, i, r]| {
            [
                alpha * r - 0.9 * s * i,
                0.9 * s * i + again * r * i - 0.2 * i,
                0.2 * i - alpha * r - again * r * i,
            ]
        });
        ends_at(
            &desk.csv(&format!("solve examples/{file}.json --until 20")),
            ["S", "I", "R"],
            wanted,
            1e-5,
        );
    }
    let wanted = runge_kutta([0.99, 0.01, 0.0, 0.0], 20.0, |[s, u, t, r]| {
        let (sensitive, resistant) = (0.9 * (u + 0.5 * t) * s, 0.9 * 0.8 * r * s);
        [
            -sensitive - resistant,
            0.6 * sensitive - 0.2 * u,
            0.4 * sensitive - 0.32 * t,
            resistant + 0.02 * t - 0.2 * r,
        ]
    });
    ends_at(
        &desk.csv("solve examples/drug-resistance.json --until 20"),
        ["S", "I_U", "I_T", "I_R"],
        wanted,
        1e-5,
    );
}

#[test]
fn sir_pairs_are_equations_6_and_7() {
    let (n, tau, gamma) = (6.0, 0.9 / 6.0, 0.2);
    for phi in [0.0, 0.3] {
        let start = [0.99 * 0.99, 0.99 * 0.01, 0.0, 0.01 * 0.01, 0.0, 0.0].map(|share| n * share);
        let wanted = runge_kutta(start, 12.0, |[ss, si, sr, ii, ir, rr]| {
            let (s, i, r) = ((ss + si + sr) / n, (si + ii + ir) / n, (sr + ir + rr) / n);
            let around_s = |ab: f64, ac: f64, a: f64| {
                if a > 0.0 {
                    (n - 1.0) / n * ab * si / s * (1.0 - phi + phi * (s + i + r) / n * ac / (a * i))
                } else {
                    0.0
                }
            };
            let (ssi, isi, rsi) = (around_s(ss, si, s), around_s(si, ii, i), around_s(sr, ir, r));
            [
                -2.0 * tau * ssi,
                tau * (ssi - isi - si) - gamma * si,
                gamma * si - tau * rsi,
                2.0 * (tau * (isi + si) - gamma * ii),
                tau * rsi + gamma * (ii - ir),
                2.0 * gamma * ir,
            ]
        });
        let table = Desk::new().csv(&format!(
            "solve examples/sir.json --analysis pair --neighbours 6 --clustering {phi} --until 12"
        ));
        ends_at(
            &table,
            [
                "pair(S,S)",
                "pair(S,I)",
                "pair(S,R)",
                "pair(I,I)",
                "pair(I,R)",
                "pair(R,R)",
            ],
            wanted,
            2e-5,
        );
    }
}
