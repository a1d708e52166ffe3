//! Random models as text, for the property tests inside and outside the crate. Some are unsound.
//! In each, the parameter `n` scales the populations.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const ACTIVE: &[&str] = &[
    "1",
    "2.5",
    "k",
    "(1 - k) * 3",
    "k * (1 + A0 / n)",
    "2 * A1 / (n + A0 + A1)",
];
const PASSIVE: &[&str] = &["infty", "infty", "3 * infty"];

/// Three states in a ring, with further branches on the shared actions `a` and `b`.
fn component(name: char) -> impl Strategy<Value = String> {
    let branch = (0..2_usize, 0..3_usize, select(ACTIVE), select(PASSIVE));
    (
        vec(vec(branch, 0..3), 3),
        vec(prop::bool::weighted(if name == 'A' { 0.0 } else { 0.4 }), 2),
    )
        .prop_map(move |(states, passive)| {
            let state = |(at, branches): (usize, &Vec<(usize, usize, &str, &str)>)| {
                let own = |&(action, to, rate, weight): &(usize, usize, &str, &str)| {
                    format!(
                        " + ({}, {}).{name}{to}",
                        ["a", "b"][action],
                        if passive[action] { weight } else { rate }
                    )
                };
                format!(
                    "{name}{at} = (own{name}, 0.{}).{name}{}{};\n",
                    4 + at,
                    (at + 1) % 3,
                    branches.iter().map(own).collect::<String>()
                )
            };
            states.iter().enumerate().map(state).collect()
        })
}

pub fn pepa() -> impl Strategy<Value = String> {
    let shapes: &[&str] = &[
        "A ? B",
        "A ? B ? C",
        "A ? (B ? C)",
        "(A ? B) ? (C ? D)",
        "(A ? B) / {b} ? C",
        "A ? (B ? C) ? A",
        "A ? (B0 ? C0)[n]",
    ];
    let operators = vec(select(&["<a>", "<a, b>", "<a, b>", "<*>", "||"][..]), 3);
    (
        ['A', 'B', 'C', 'D'].map(component),
        select(shapes),
        operators,
        vec(1..3, 4),
    )
        .prop_map(|(components, shape, operators, counts)| {
            let mut system = operators
                .iter()
                .fold(shape.to_owned(), |system, operator| system.replacen('?', operator, 1));
            for (name, count) in ['A', 'B', 'C', 'D']
                .into_iter()
                .zip(counts)
                .filter(|(name, _)| !shape.contains(&format!("{name}0")))
            {
                system = system.replace(name, &format!("({name}0[{count} * n] || {name}1[n])"));
            }
            format!("n = 1; k = 0.4;\n{}{system}", components.concat())
        })
}

/// Two competitors and their food, then a stage of chance.
pub fn wsccs() -> impl Strategy<Value = String> {
    let targets = |all: &'static [&'static str]| vec(select(all), 6);
    let (priority, chance) = (
        select(&["1", "omega"][..]),
        select(&["k", "0.3", "[C] / (n + [C] + [D])"][..]),
    );
    (
        targets(&["C", "D", "0", "(C * D)", "C{2}"]),
        targets(&["A", "B", "F", "0", "(A * F)"]),
        priority,
        chance,
    )
        .prop_map(|(to, back, priority, p)| {
            let eaters = [("A", "eat", 0), ("B", "eat", 2), ("F", "~eat", 4)].map(|(name, action, at)| {
                format!("{name} = {priority}.{action}:{} + 1.tick:{};\n", to[at], to[at + 1])
            });
            let movers = format!(
                "C = ({p}).tick:{} + (1 - {p}).tick:{};\nD = 1.tick:{} + k.tick:{} + 2.tick:{};\n",
                back[0], back[1], back[2], back[3], back[4]
            );
            format!(
                "n = 1; k = 0.4;\n{}{movers}All = (A{{2 * n}} * B{{n}} * F{{2 * n}})[{{tick}}];",
                eaters.concat()
            )
        })
}
