//! Every combination of language, command and analysis either works, or says what to use instead.

use crate::harness::{Desk, examples, says};

const ANALYSES: [&str; 6] = ["mean", "lna", "normal", "lognormal", "pair", "exact"];

#[test]
fn each_combination_works_or_gives_advice() {
    let desk = Desk::with(
        "m.wsccs",
        "k = 1; A = k.tick:B + 3.tick:A; B = 1.tick:A + 1.tick:B; All = A{9};",
    );
    desk.write("m.pepa", "k = 1; P = (a, k).Q; Q = (b, 2).P; P[30]");
    desk.write("m.json", r#"{"A": {"target": "B", "link": "k"}, "B": {"target": "A", "link": 2}, "values": {"k": 1}, "initial": {"A": 30}}"#);
    desk.text("export m.json --to gh-json -o mf.json");
    desk.text("export m.json --to gh-json --analysis pair -o pa.json");
    let models = [
        ("m.pepa", "mean lna normal lognormal exact"),
        ("m.wsccs", "mean lna exact"),
        ("m.json --neighbours 4", "mean lna normal lognormal pair exact"),
        ("mf.json", "mean"),
        ("pa.json --neighbours 4", "mean pair"),
    ];
    let exports = ["python", "octave -o out", "sbml", "prism", "maple", "gh-json", "dot"]
        .map(|target| format!("export --to {target}"));
    let commands = [
        "equations",
        "solve --until 2",
        "steady",
        "sweep --vary k=1,2 --until 2",
        "compare --until 2 --runs 9 --seed 1",
    ];
    for (model, supported) in models {
        let (ticks, events) = (model.contains("wsccs"), model.starts_with("m."));
        for (command, analysis) in commands
            .into_iter()
            .chain(exports.iter().map(String::as_str))
            .flat_map(|command| ANALYSES.map(|analysis| (command, analysis)))
        {
            let has = supported.split(' ').any(|own| own == analysis);
            let works = match command.trim_start_matches("export --to ").split(' ').next().unwrap() {
                "compare" => events,
                "equations" | "python" | "octave" => has && analysis != "exact",
                "sbml" => has && analysis != "exact" && !ticks,
                "prism" => events && !ticks && ["mean", "exact"].contains(&analysis),
                "maple" | "gh-json" => has && !ticks && ["mean", "pair"].contains(&analysis),
                "dot" => events && analysis == "mean",
                _ => has,
            };
            let done = desk.run(&format!("{command} {model} --analysis {analysis}"));
            assert_eq!(
                done.status,
                i32::from(!works),
                "{command} {model} {analysis}: {}",
                done.err
            );
            assert!(
                works || done.err.contains("help:"),
                "{command} {model} {analysis}: {}",
                done.err
            );
        }
        assert_eq!(
            desk.run(&format!("simulate {model} --seed 1 --runs 9")).status,
            i32::from(!events)
        );
        desk.text(&format!("matrix {model}"));
    }
}

#[test]
fn every_example_is_built_in_and_sound() {
    let desk = Desk::new();
    for name in examples() {
        says(&desk.text("example"), &name);
        assert_eq!(
            desk.text(&format!("example {name}")),
            desk.read(&format!("examples/{name}"))
        );
        assert_eq!(desk.run(&format!("check examples/{name}")).err, "");
    }
}

#[test]
fn every_command_has_help_with_an_example_that_runs() {
    let desk = Desk::new();
    for command in [
        "check",
        "matrix",
        "equations",
        "solve",
        "steady",
        "simulate",
        "compare",
        "sweep",
        "fit",
        "sensitivity",
        "r0",
        "export",
        "merge",
        "example",
        "completions",
    ] {
        let help = desk.text(&format!("{command} --help"));
        let example = help
            .split("Example:\n  throng ")
            .nth(1)
            .unwrap()
            .split(" > ")
            .next()
            .unwrap();
        if command != "merge" {
            desk.text(example);
        }
        says(&desk.text("completions bash"), command);
    }
}
