//! The laws of communication, against the operational rules of WSCCS read literally.

use crate::harness::{Desk, near, says};

/// `weight * omega^power`, and the copies of the action, which are negative for the co-action.
#[derive(Clone, Copy)]
struct Branch {
    weight: f64,
    power: i32,
    copies: i32,
}

struct Kind {
    count: usize,
    /// From no copy up.
    branches: Vec<Branch>,
}

fn kind(count: usize, sign: i32, step: i32, weights: &[f64]) -> Kind {
    let branch = |(copies, &weight): (i32, &f64)| Branch {
        weight,
        power: step * copies,
        copies: sign * copies,
    };
    Kind {
        count,
        branches: (0..).zip(weights).map(branch).collect(),
    }
}

/// Those of the first kind that communicate become `Met`. All others vanish.
fn model(kinds: &[Kind]) -> String {
    let mut text = "Met = 1.tick:Met;\n".to_owned();
    let mut system = Vec::new();
    for (number, Kind { count, branches }) in kinds.iter().enumerate() {
        let written = branches.iter().map(|&Branch { weight, power, copies }| {
            let bar = if copies < 0 { "~" } else { "" };
            let target = if number == 0 && copies != 0 { "Met" } else { "0" };
            format!("{weight}*omega^{power}.{bar}a^{}:{target}", copies.abs())
        });
        text += &format!("K{number} = {};\n", written.collect::<Vec<_>>().join(" + "));
        system.push(format!("K{number}{{{count}}}"));
    }
    text + &format!("All = ({})[{{tick}}];", system.join(" * "))
}

/// The chance of each number of `Met`. A product multiplies the weights of every joint choice, restriction keeps those whose
/// actions cancel, and priority those of the highest power.
fn by_the_rules(kinds: &[Kind]) -> Vec<f64> {
    let nothing = Branch {
        weight: 1.0,
        power: 0,
        copies: 0,
    };
    let mut joint = vec![(nothing, 0)];
    for (number, kind) in kinds.iter().enumerate() {
        for _ in 0..kind.count {
            let with = |(so_far, met): (Branch, usize)| {
                kind.branches.iter().map(move |own| {
                    let both = Branch {
                        weight: so_far.weight * own.weight,
                        power: so_far.power + own.power,
                        copies: so_far.copies + own.copies,
                    };
                    (both, met + usize::from(number == 0 && own.copies != 0))
                })
            };
            joint = joint.into_iter().flat_map(with).collect();
        }
    }

    joint.retain(|(own, _)| own.copies == 0 && own.weight > 0.0);
    let highest = joint.iter().map(|(own, _)| own.power).max().unwrap();
    let mut chances = vec![0.0; kinds[0].count + 1];
    for (own, met) in joint.into_iter().filter(|(own, _)| own.power == highest) {
        chances[met] += own.weight;
    }
    let total: f64 = chances.iter().sum();
    chances.into_iter().map(|weight| weight / total).collect()
}

#[test]
fn the_exact_chain_and_simulation_follow_the_rules() {
    let systems = [
        vec![kind(4, 1, 0, &[1.0, 3.0]), kind(5, -1, 0, &[2.0, 1.0])],
        vec![
            kind(3, 1, 0, &[1.0, 0.2]),
            kind(2, 1, 0, &[5.0, 1.0]),
            kind(4, -1, 0, &[1.0, 7.0]),
        ],
        vec![
            kind(3, 1, 1, &[1.0, 2.0]),
            kind(3, 1, 1, &[2.0, 4.0]),
            kind(4, -1, 0, &[3.0, 1.0]),
        ],
        vec![kind(3, 1, 1, &[1.0, 0.0]), kind(2, -1, 0, &[1.0, 1.0])],
        vec![kind(5, 1, 0, &[1.0, 1.0]), kind(2, -1, 0, &[1.0, 3.0, 3.0, 1.0])],
        vec![kind(5, 1, 0, &[1.0, 1.5]), kind(2, -1, 0, &[1.0, 4.0, 4.0])],
        vec![
            kind(4, 1, 1, &[1.0, 1.0]),
            kind(4, 1, 1, &[1.0, 1.0]),
            kind(2, -1, 1, &[1.0, 1.0, 1.0, 1.0]),
        ],
        vec![
            kind(3, 1, 0, &[1.0, 1.0]),
            kind(2, 1, 0, &[1.0, 2.0, 1.0]),
            kind(4, -1, 0, &[1.0, 2.0]),
        ],
        vec![
            kind(3, 1, 1, &[1.0, 1.0]),
            kind(2, 1, 1, &[1.0, 2.0, 1.0]),
            kind(3, -1, 0, &[1.0, 1.0]),
        ],
    ];
    for kinds in systems {
        let desk = Desk::with("m.wsccs", model(&kinds));
        let chances = by_the_rules(&kinds);
        let columns: String = (0..chances.len())
            .map(|met| format!(" --observe 'p{met}=P(Met=={met})'"))
            .collect();
        for (command, tolerance) in [
            ("solve --analysis exact", 1e-10),
            ("simulate --runs 40000 --seed 1", 0.011),
        ] {
            let done = desk.run(&format!("{command} m.wsccs --every-tick --times 1{columns}"));
            assert!(!done.err.contains("warning"), "{}", done.err);
            let found = crate::harness::Csv::parse(&done.success());
            for (met, &chance) in chances.iter().enumerate() {
                near(found.last(&format!("p{met}")), chance, tolerance);
            }
        }
    }
}

#[test]
fn plain_powers_of_omega_beside_a_competitor_depart_from_the_rules_with_a_warning() {
    let kinds = [
        kind(1, 1, 1, &[1.0, 1.0]),
        kind(1, 1, 1, &[1.0, 1.0, 1.0]),
        kind(1, -1, 0, &[1.0, 1.0]),
    ];
    assert_eq!(by_the_rules(&kinds), [0.5, 0.5]);
    says(
        &Desk::with("m.wsccs", model(&kinds)).run("check m.wsccs").err,
        "binomial coefficient",
    );
}

#[test]
fn the_equations_use_the_root_and_count_each_partner() {
    let text = "u = 3; S = u.hit:H + 1.tick:S; H = 1.tick:H;
        T = 4.~hit#~hit:T + 4.~hit:T + 1.tick:T; All = (S{100} * T{35})[{tick}];";
    let desk = Desk::with("m.wsccs", text);
    for u in [0.0, 0.5, 3.0] {
        let found = desk.csv(&format!(
            "solve m.wsccs --times 1 --set u={u} --observe H --observe T --observe 'n=count(hit)'"
        ));
        let met = found.last("H");
        near(met * met, 2.0 * u * (100.0 - met) * (70.0 - met), 1e-9);
        assert_eq!([found.last("T"), found.last("n")], [35.0, met]);
    }
}

#[test]
fn odds_may_follow_counts_and_copies_may_come_from_a_sum() {
    let by_count =
        "S = ([S]/50).hit:H + 1.tick:S; H = 1.tick:H; T = 1.~hit:T + 1.tick:T; All = (S{100} * T{30})[{tick}];";
    let by_sum = "S = 2.hit:H + 1.tick:S; H = 1.tick:H; w(j in 0..2) = if j == 1 then 2 else 1;
        T = sum(j in 0..2, w(j).~hit^j:T); All = (S{100} * T{15})[{tick}];";
    let plain = "S = 2.hit:H + 1.tick:S; H = 1.tick:H; T = 1.~hit:T + 1.tick:T; All = (S{100} * T{30})[{tick}];";
    let solve = |text| {
        Desk::with("m.wsccs", text).csv("solve m.wsccs --times 1 --analysis exact --observe H --observe 'sd(H)'")
    };
    solve(by_count).matches(&solve(plain), 1e-10);
    solve(by_sum).matches(&solve(plain), 1e-10);
}

#[test]
fn the_odds_of_several_copies_may_change_and_a_coincidence_gives_no_formula() {
    let system = |eater: &str, count| {
        let text = format!(
            "p = 0.3; u = 1; at 1: p = 0.6; G = {eater} + 1.tick:G; F = 1.~eat:0 + 1.tick:F; All = (G{{{count}}} * F{{30}})[{{tick}}];"
        );
        Desk::with("m.wsccs", text)
    };
    let line = "solve m.wsccs --until 3 --analysis exact --observe F --observe 'sd(F)'";
    let double = system("(p^2).eat^2:G + (2*p).eat:G", 20);
    double.csv(line).matches(&system("p.eat:G", 40).csv(line), 1e-10);

    let by_chance = system("1.eat^2:G + (2*u).eat:G", 20);
    says(
        &by_chance.refusal("sensitivity m.wsccs --until 1 --observe F --parameter u"),
        "`u`",
    );
}
