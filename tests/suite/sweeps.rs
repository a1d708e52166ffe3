//! Sweeps, shards and merging.

use crate::harness::{Desk, Done, near, project, says};

const MODEL: &str = "r = 1; n = 30; P = (a, r).Q; Q = (b, 2).P; P[n]";

#[test]
fn a_grid_covers_ranges_lists_and_starts() {
    let table =
        Desk::with("m.pepa", MODEL).csv("sweep m.pepa --vary r=0.1..10:3:log --vary n=0..20:3 --vary Q=0,5 --steady");
    assert_eq!((table.header.join(","), table.rows.len()), ("r,n,Q,P,[Q]".into(), 18));
    for (((r, n), q), p) in table
        .column("r")
        .into_iter()
        .zip(table.column("n"))
        .zip(table.column("Q"))
        .zip(table.column("P"))
    {
        near(p, (n + q) * 2.0 / (2.0 + r), 1e-9);
    }
}

#[test]
fn each_point_is_what_the_command_alone_would_give() {
    let desk = Desk::with("m.pepa", "r = 1; n = 2; P = (a, r).Q; Q = (b, 2).P; P[n][a]");
    for (flags, alone) in [
        ("", "solve"),
        ("--analysis lna", "solve"),
        ("--analysis exact", "solve"),
        ("--runs 99 --seed 1", "simulate"),
    ] {
        for (name, value) in [("r", 3), ("n", 4)] {
            let swept = desk.csv(&format!(
                "sweep m.pepa --vary {name}=1,2,{value} --until 1 --observe P {flags}"
            ));
            near(
                swept.last("P"),
                desk.csv(&format!(
                    "{alone} m.pepa --set {name}={value} --until 1 --observe P {flags}"
                ))
                .last("P"),
                1e-9,
            );
        }
    }
}

#[test]
fn a_point_that_fails_leaves_empty_cells() {
    let done = Desk::with("m.pepa", MODEL).run("sweep m.pepa --vary r=1,-1,4 --steady --plot p.svg");
    says(&done.err, "r = -1");
    assert_eq!(done.success(), "r,P,Q\n1,20,10\n-1,,\n4,10,20\n");
}

#[test]
fn merged_shards_are_one_run_byte_for_byte() {
    let desk = Desk::with("m.pepa", MODEL);
    let studies = [
        "simulate m.pepa --runs 101 --seed 3",
        "simulate m.pepa --runs 2 --seed 3",
        "simulate m.pepa --runs 101 --seed 3 --observe 'r*P/7 - sd(Q/3)/n' --observe 'corr(P,Q^2)' --observe 'quantile(P/7,0.3)' --observe 'peak_time(Q)'",
        "simulate examples/food-epidemic.wsccs --until 5 --runs 50 --seed 3",
        "sweep m.pepa --vary r=-1..3:7 --vary n=1,2",
        "sweep m.pepa --vary r=1,2 --runs 9 --seed 3",
    ];
    for study in studies {
        (1..=3).for_each(|part| drop(desk.text(&format!("{study} --shard {part}/3 -o {part}.shard --threads {part}"))));
        assert_eq!(desk.text("merge 3.shard 1.shard 2.shard"), desk.text(study), "{study}");
    }
}

#[test]
fn merge_names_each_shard_at_fault() {
    let desk = Desk::with("m.pepa", MODEL);
    for (name, flags) in [
        ("a", "1/3 --seed 1"),
        ("b", "2/3 --seed 1"),
        ("c", "3/3 --seed 1"),
        ("seed", "3/3 --seed 2"),
        ("value", "3/3 --seed 1 --set r=2"),
    ] {
        desk.text(&format!("simulate m.pepa --runs 9 --shard {flags} -o {name}"));
    }
    desk.write("cut", &desk.read("c")[..500]);
    desk.write("later", desk.read("c").replace("\"version\":1", "\"version\":2"));
    let faults = [
        ("a c", "missing: `2/3`"),
        ("a b c b", "2/3 is repeated"),
        ("a b cut", "cut is cut short"),
        ("seed a b", "seed is from another run"),
        ("a b value", "value is from another run"),
        ("a b later", "version 2"),
        ("m.pepa", "m.pepa is not a shard"),
    ];
    faults
        .into_iter()
        .for_each(|(parts, words)| says(&desk.refusal(&format!("merge {parts}")), words));
}

/// The files in `tests/shards` stand for those that users have kept. They must never be edited.
#[test]
fn shards_of_version_1_still_merge() {
    let merged = |kind: &str| {
        Done::of(
            Desk::new()
                .throng("merge")
                .args([1, 2].map(|part| project(&format!("tests/shards/v1-{kind}-{part}.json")))),
        )
        .success()
    };
    // The one run of the first shard gave 6, and the two of the second gave 1 and 2.
    assert_eq!(merged("simulation"), "time,X,var(X),\"quantile(X,0.5)\"\n5,3,7,2\n");
    assert_eq!(merged("sweep"), "k,X\n1,10\n2,\n3,30.5\n");
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_runs_the_shards() {
    let (desk, study) = (Desk::new(), "simulate examples/sirs.pepa --runs 400 --seed 1");
    Done::of(
        desk.command("parallel")
            .args(format!("throng {study} --threads 1 --shard {{}}/4 -o {{}}.shard ::: 1 2 3 4").split(' ')),
    )
    .success();
    assert_eq!(desk.text("merge 1.shard 2.shard 3.shard 4.shard"), desk.text(study));
}

#[test]
fn a_range_without_a_count_goes_in_whole_steps() {
    let desk = Desk::with("m.pepa", "n = 1; P = (a, 1).P; P[10 + n]");
    assert_eq!(
        desk.csv("sweep m.pepa --vary n=-1..5").column("P"),
        [9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0]
    );
    assert_eq!(
        desk.csv("sweep m.pepa --vary n=2..-1").column("n"),
        [2.0, 1.0, 0.0, -1.0]
    );
    assert_eq!(desk.run("sweep m.pepa --vary n=0.1..0.5").status, 2);
}
