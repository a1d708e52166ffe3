use super::Law;
use crate::harness::{Desk, near, says};

/// On a complete graph, a network epidemic is the well-mixed one.
fn complete_graph() -> Desk {
    let edges: String = (0..6).flat_map(|a| (0..a).map(move |b| format!("{a} {b}\n"))).collect();
    let desk = Desk::with("g.edges", edges);
    let transitions =
        r#""S": {"target": "I", "link": "b*(1 + sin(time))", "needs": "I"}, "I": {"target": "R", "link": "g"}"#;
    desk.write(
        "m.json",
        format!(r#"{{{transitions}, "first": "S", "values": {{"b": 0.3, "g": 0.5}}, "initial": {{"S": 4, "I": 2}}}}"#),
    );
    desk.write(
        "m.pepa",
        "b = 0.3; g = 0.5; S = (S_to_I, b * (1 + sin(time)) * I).I; I = (I_to_R, g).R; R = Stop; S[4] || I[2]",
    );
    desk
}

#[test]
fn a_complete_graph_follows_the_exact_chain() {
    let desk = complete_graph();
    let flags = "--times 1,3 --event 'at 1.5: S -> R with 0.4, g = 0.2'";
    let exact = desk.csv(&format!(
        "solve m.pepa {flags} --analysis exact --observe I --observe 'v=var(I)'"
    ));
    let on_graph = format!("m.json --graph g.edges {flags}");
    Law {
        mean: exact.last("I"),
        variance: exact.last("v"),
    }
    .is_simulated(&desk, &on_graph, "I");

    for column in [
        "count(S_to_I)",
        "incidence(I_to_R)",
        "integral(I)",
        "throughput(S_to_I)",
    ] {
        let wanted = desk
            .csv(&format!("solve m.pepa {flags} --analysis exact --observe 'm={column}'"))
            .last("m");
        near(
            desk.csv(&format!(
                "simulate {on_graph} --observe 'm={column}' --runs 20000 --seed 1"
            ))
            .last("m"),
            wanted,
            0.03,
        );
    }
}

#[test]
fn a_transfer_thins_each_end_of_a_pair() {
    let line = "solve examples/sir.json --analysis pair --neighbours 4 --times 3 --observe S --observe 'ss=pair(S,S)' --observe 'si=pair(S,I)'";
    let desk = Desk::new();
    let before = desk.csv(line);
    let after = desk.csv(&format!("{line} --event 'at 3: S -> R with 0.25'"));
    for (column, share) in [("S", 0.75), ("si", 0.75), ("ss", 0.75 * 0.75)] {
        near(after.last(column), share * before.last(column), 1e-6);
    }
    says(
        &desk.refusal(&format!("{line} --event 'at 3: S = 0.5'")),
        "only move nodes",
    );
}

#[test]
fn the_rate_for_one_contact_follows_an_event() {
    let desk = Desk::new();
    for event in ["beta = 0", "tau = 0"] {
        let line =
            format!("solve examples/sir.json --analysis pair --neighbours 4 --times 3,9 --event 'at 3: {event}'");
        let susceptible = desk.csv(&line).column("S");
        near(susceptible[1], susceptible[0], 1e-7);
    }
}

#[test]
fn pairs_count_their_infections() {
    let line =
        "solve examples/sir.json --analysis pair --neighbours 4 --until 9 --observe S --observe 'n=count(S_to_I)'";
    let table = Desk::new().csv(line);
    near(table.last("n"), 0.99 - table.last("S"), 1e-5);
}

#[test]
fn a_gain_loss_file_takes_time_and_events() {
    let desk = Desk::with(
        "m.json",
        r#"{"X": {"G": "k*time;", "H": "0;"}, "values": {"k": 1}, "initial": {"X": 0}}"#,
    );
    near(
        desk.csv("solve m.json --until 4 --event 'at 2: k = 2, X = X + 1'")
            .last("X"),
        15.0,
        1e-6,
    );
}
