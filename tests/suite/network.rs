//! Contact graphs, gain/loss files and the positive scheme.

use crate::harness::{Desk, ends_at, near, says};

/// Three random cycles through every node, which is 6-regular but for a few repeated edges.
fn regular_graph(nodes: usize) -> String {
    let (mut order, mut state, mut edges): (Vec<_>, _, _) = ((0..nodes).collect(), 1_u64, String::new());
    for _ in 0..3 {
        for at in (1..nodes).rev() {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            order.swap(at, (state >> 33) as usize % (at + 1));
        }
        edges.extend((0..nodes).map(|at| format!("{} {}\n", order[at], order[(at + 1) % nodes])));
    }
    edges
}

#[test]
fn on_a_random_graph_pairs_are_close_and_the_mean_field_is_not() {
    let desk = Desk::with("g.edges", regular_graph(10_000));
    let table = desk.csv("compare examples/sir.json --graph g.edges --until 40 --runs 40 --seed 1 --observe I");
    let errors = table.column("rms");
    assert_eq!([&table.rows[0][0], &table.rows[1][0]], ["mean", "pair"]);
    assert!(errors[0] > 500.0 && errors[1] < 30.0, "{errors:?}");
}

#[test]
fn a_complete_graph_is_the_well_mixed_model() {
    let edges: String = (0..8)
        .flat_map(|a| (0..a).map(move |b| format!("n{a} n{b}\n")))
        .collect();
    let desk = Desk::with("g.edges", edges);
    let exact = desk.csv(&format!(
        "solve examples/siri.json --analysis exact --until 4 --init S=7,I=1 --set beta={},beta_tilde={}",
        0.9 / 7.0,
        0.3 / 7.0
    ));
    let runs = desk.csv("simulate examples/siri.json --graph g.edges --until 4 --init S=7,I=1 --runs 40000 --seed 1");
    ends_at(
        &runs,
        ["S", "I", "sd(I)", "pair(I,I)"],
        [
            exact.last("S"),
            exact.last("I"),
            exact.last("sd(I)"),
            exact.last("sd(I)").powi(2) + exact.last("I") * (exact.last("I") - 1.0),
        ],
        0.025,
    );
}

#[test]
fn an_edge_list_gives_its_neighbours_and_clustering_however_it_is_saved() {
    // A triangle with a tail has 8 ends on 4 nodes, and 3 of its 5 triplets are closed.
    let wanted =
        Desk::new().csv("solve examples/sir.json --analysis pair --neighbours 2 --clustering 0.6 --population 4");
    let lists = [
        "a b\nb c\nc a\nc d\n",
        "# contacts\r\na\tb\r\nb\tc # at work\r\n\r\nc\ta\r\nc\td",
        "\u{feff}Source,Target,Weight\n\"Ann, B\",Bo Li,1\nBo Li,c,2.5\nc,\"Ann, B\",1\nc,d,1\n",
        "Contacts in May\nwho;whom\n1;2;0,5\n2;3\n3;1\n3;4\n2;1\n4;4\n;\n",
        "1 2.0\n2 3\n3e0 1\n3 1e+05\n100000 3\n",
        "0 1 {}\n1 2 {'weight': 2, 'x': 1}\n2 0\n2, 3\n",
    ];
    lists.into_iter().for_each(|list| {
        Desk::with("g.txt", list)
            .csv("solve examples/sir.json --analysis pair --graph g.txt")
            .matches(&wanted, 1e-9)
    });
}

#[test]
fn a_throughput_on_a_graph_is_by_contacts() {
    // On a ring each node has two contacts, and the rate for one is half of beta.
    let desk = Desk::with("g.edges", "1 2\n2 3\n3 4\n4 1\n");
    let line = "simulate examples/sir.json --graph g.edges --init S=3,I=1 --times 0 --seed 1";
    near(
        desk.csv(&format!("{line} --observe 'n=throughput(S_to_I)'")).last("n"),
        0.9,
        1e-12,
    );
}

#[test]
fn gain_loss_files_come_back_as_they_went() {
    let desk = Desk::new();
    for (model, flags) in [
        ("drug-resistance.json", ""),
        (
            "drug-resistance.json --analysis pair",
            "--neighbours 5 --clustering 0.2",
        ),
        (
            "siri.json --analysis pair",
            "--neighbours 4 --set beta=2 --solver positive",
        ),
        ("indirect-transmission.pepa", "--set places=1e4"),
    ] {
        desk.text(&format!("export examples/{model} --to gh-json -o gh.json"));
        assert_eq!(desk.run("check gh.json").err, "");
        let own = if model.contains("pepa") { "" } else { flags };
        desk.csv(&format!("solve gh.json --until 20 {own}"))
            .matches(&desk.csv(&format!("solve examples/{model} --until 20 {flags}")), 1e-5);
    }
}

#[test]
fn the_positive_scheme_is_equation_16() {
    let wanted = (0..10).fold([0.99, 0.01, 0.0], |[s, i, r], _| {
        let s = s / (1.0 + 2.0 * 0.9 * i);
        let i = (i + 2.0 * 0.9 * s * i) / (1.0 + 2.0 * 0.2);
        [s, i, r + 2.0 * 0.2 * i]
    });
    let desk = Desk::new();
    ends_at(
        &desk.csv("solve examples/sir.json --solver positive --until 20 --points 11"),
        ["S", "I", "R"],
        wanted,
        1e-11,
    );
    ends_at(
        &desk.csv("solve examples/sir.json --solver positive --until 20 --points 2 --step 2"),
        ["S", "I", "R"],
        wanted,
        1e-11,
    );
    for model in ["sir.json", "sir.json --analysis pair --neighbours 4 --clustering 0.3"] {
        let flags = format!("solve examples/{model} --until 12 --points 4");
        desk.csv(&format!("{flags} --solver positive --adaptive --maxerr 1e-5"))
            .matches(&desk.csv(&flags), 1e-3);
    }
    says(
        &desk.refusal("solve examples/sir.json --solver positive --adaptive --maxit 2 --points 2"),
        "2 doublings",
    );
}

#[test]
fn a_population_puts_every_analysis_in_counts() {
    let desk = Desk::new();
    let fraction = desk.csv("solve examples/sir.json --until 5").last("I");
    for (command, tolerance) in [
        ("solve", 1e-5),
        ("solve --analysis lna", 1e-5),
        ("solve --analysis pair --neighbours 1e6", 1e-4),
        ("simulate --runs 100 --seed 1", 0.02),
    ] {
        near(
            desk.csv(&format!("{command} examples/sir.json --until 5 --population 100000"))
                .last("I"),
            1e5 * fraction,
            tolerance,
        );
    }
}

#[test]
fn a_pair_can_be_given_its_own_start() {
    let table =
        Desk::new().csv("solve examples/sir.json --analysis pair --neighbours 4 --until 0 --init 'pair(I,S)=0.5'");
    ends_at(&table, ["pair(S,I)", "pair(S,S)"], [0.5, 4.0 * 0.99 * 0.99], 1e-12);
}
