//! Each way to change, with each command and analysis, either works or says what to use instead.

use crate::harness::Desk;

const ANALYSES: [&str; 6] = ["mean", "lna", "normal", "lognormal", "pair", "exact"];
const COMMANDS: [&str; 13] = [
    "equations",
    "solve --until 2",
    "steady",
    "sweep --vary k=1,2 --until 2",
    "compare --until 2 --runs 9 --seed 1",
    "simulate --until 2 --runs 9 --seed 1",
    "export --to python",
    "export --to octave -o out",
    "export --to sbml",
    "export --to prism",
    "export --to maple",
    "export --to gh-json",
    "export --to dot",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    /// A rate that depends on time for ever, and one that does so for a while.
    Seasons,
    Window,
    At,
    Every,
    When,
    Inputs,
    Count,
    Incidence,
    Integral,
}

struct Model {
    file: &'static str,
    /// With `RATE` for that of the move from `A` to `B`.
    text: &'static str,
    action: &'static str,
}

const MODELS: [Model; 3] = [
    Model {
        file: "m.pepa",
        text: "k = 1; A = (go, RATE).B; B = (back, 2).A; A[30]",
        action: "go",
    },
    Model {
        file: "m.wsccs",
        text: "k = 1; A = (RATE).go:B + 3.tick:A; B = 1.tick:A + 1.tick:B; All = A{9};",
        action: "go",
    },
    Model {
        file: "m.json --neighbours 4",
        text: r#"{"A": {"target": "B", "link": "RATE"}, "B": {"target": "A", "link": 2}, "values": {"k": 1}, "initial": {"A": 30}}"#,
        action: "A_to_B",
    },
];

impl Change {
    fn rate(self) -> &'static str {
        match self {
            Self::Seasons => "k*(2 + cos(time))",
            Self::Window => "k*min(1 + time, 2)",
            _ => "k",
        }
    }

    fn flags(self, action: &str) -> String {
        match self {
            Self::Seasons | Self::Window => String::new(),
            Self::At => "--event 'at 1: k = 3, A -> B with 0.5'".into(),
            Self::Every => "--event 'at 1 every 1: A -> B with 0.5'".into(),
            Self::When => "--event 'when B > 1: k = 3'".into(),
            Self::Inputs => "--inputs t.csv --interpolate".into(),
            Self::Count => format!("--observe 'count({action})'"),
            Self::Incidence => format!("--observe 'incidence({action})'"),
            Self::Integral => "--observe 'integral(B)'".into(),
        }
    }

    fn is_column(self) -> bool {
        matches!(self, Self::Count | Self::Incidence | Self::Integral)
    }

    /// Whether it works where the model works without it.
    fn works(self, command: &str, analysis: &str) -> bool {
        let follows_triggers = ["mean", "pair"].contains(&analysis);
        match (
            command.trim_start_matches("export --to ").split(' ').next().unwrap(),
            self,
        ) {
            ("prism" | "maple" | "gh-json" | "dot", _) | ("sbml", Self::Incidence) => false,
            // These sums grow for ever.
            ("steady", _) if self.is_column() => false,
            ("steady", Self::Seasons | Self::Every) => false,
            ("simulate" | "compare", _) => true,
            (_, Self::When) => follows_triggers,
            _ => true,
        }
    }
}

fn check(model: &Model) {
    use Change::*;
    let desk = Desk::with("t.csv", "day,k\n0,1\n2,3\n");
    let name = model.file.split(' ').next().unwrap();
    let mut faults = Vec::new();

    for (command, analysis) in COMMANDS
        .into_iter()
        .flat_map(|command| ANALYSES.map(|analysis| (command, analysis)))
    {
        let line = match (command.starts_with("simulate"), analysis) {
            (true, "mean") => format!("{command} {}", model.file),
            (true, _) => continue,
            (false, _) => format!("{command} {} --analysis {analysis}", model.file),
        };
        desk.write(name, model.text.replace("RATE", "k"));
        if desk.run(&line).status != 0 {
            continue;
        }

        for change in [Seasons, Window, At, Every, When, Inputs, Count, Incidence, Integral] {
            if change.is_column() && command == "equations" {
                continue;
            }
            desk.write(name, model.text.replace("RATE", change.rate()));
            let done = desk.run(&format!("{line} {}", change.flags(model.action)));
            let is_right = if change.works(command, analysis) {
                done.status == 0
            } else {
                done.status == 1 && done.err.to_lowercase().contains("help:")
            };
            if !is_right {
                faults.push(format!("{line}, {change:?}: status {}\n{}", done.status, done.err));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn in_pepa() {
    check(&MODELS[0]);
}

#[test]
fn in_wsccs() {
    check(&MODELS[1]);
}

#[test]
fn on_a_network() {
    check(&MODELS[2]);
}

#[test]
fn with_births() {
    let desk = Desk::with("plain.pepa", MODELS[0].text.replace("RATE", "k"));
    desk.write(
        "m.pepa",
        "k = 1; D = (come, k).(D || A); A = (go, 1).(B || B); B = (die, 2).0; D || A[30]",
    );
    for command in COMMANDS {
        let is_prism = command.ends_with("prism");
        let bounds = if is_prism { "--bound A=50,B=50,D=1" } else { "" };
        let mut flags = ANALYSES.map(|analysis| format!("--analysis {analysis}")).to_vec();
        flags.push(String::new());

        for flags in flags {
            let done = desk.run(&format!("{command} m.pepa {flags} {bounds}"));
            let plain = desk.run(&format!("{command} plain.pepa {flags}"));
            assert_eq!(done.status, plain.status, "{command} {flags}: {}", done.err);
        }
    }
}
