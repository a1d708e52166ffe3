//! A random family gives the results of the same model written out in full.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use throng::{Analysis, Language, Model, Options, Settings};

const STATES: [&str; 3] = ["A", "B", "C"];

/// Writes one model either way. A member is spelt here, and not by the product.
#[derive(Clone, Copy)]
struct Writer {
    groups: usize,
    /// The group whose definition is being written out. Nothing means that it is a family.
    own: Option<usize>,
}

impl Writer {
    /// The member of a family that is `shift` further round the ring.
    fn member(self, family: &str, shift: usize) -> String {
        match self.own {
            Some(own) => format!("{family}_{}", (own + shift) % self.groups),
            None if shift == 0 => format!("{family}(i)"),
            None => format!("{family}(mod(i + {shift}, n))"),
        }
    }

    fn index(self) -> String {
        self.own.map_or("i".into(), |own| own.to_string())
    }

    /// A term for each group, in which `#` is the group's number and `(#)` makes a member of a name.
    fn joined(self, word: &str, operator: &str, term: &str) -> String {
        if self.own.is_none() {
            return format!("{word}(j in groups, {})", term.replace('#', "j"));
        }
        let spelt = |group: usize| term.replace("(#)", "_#").replace('#', &group.to_string());
        format!("({})", (0..self.groups).map(spelt).collect::<Vec<_>>().join(operator))
    }

    fn total(self, family: &str) -> String {
        match self.own {
            Some(_) => self.joined("sum", " + ", &format!("{family}(#)")),
            None => family.into(),
        }
    }
}

#[derive(Clone, Debug)]
struct Branch {
    action: usize,
    rate: usize,
    target: &'static str,
    /// How far round the ring it leads. Nothing means that there is a branch to every group.
    shift: Option<usize>,
}

impl Branch {
    fn text(&self, writer: Writer, language: Language) -> String {
        let rate = match self.rate {
            0 => "0.5".into(),
            1 => writer.member("w", 1),
            2 => format!("(1 + {} / 4)", writer.index()),
            3 => format!("(0.1 + 0.1 * {})", writer.total("A")),
            4 => format!("(0.2 + {})", writer.joined("sum", " + ", "w(#) * A(#) / 5")),
            _ => format!("(if {} < n - 1 then 2 else 0.3)", writer.index()),
        };
        let action = match self.action {
            0 => "plain".into(),
            shift => writer.member("act", shift - 1),
        };
        let target = self
            .shift
            .map_or(format!("{}(#)", self.target), |shift| writer.member(self.target, shift));

        let branch = match language {
            Language::Pepa => format!(
                "({action}, {}).{target}",
                rate.replace("(j in", "(k in").replace("(j)", "(k)")
            ),
            _ => format!(
                "{}.{action}:{target}",
                rate.replace("(j in", "(k in").replace("(j)", "(k)")
            ),
        };
        self.shift
            .map_or_else(|| writer.joined("sum", " + ", &branch), |_| branch.clone())
    }
}

#[derive(Clone, Debug)]
struct Sketch {
    language: Language,
    weights: Vec<u8>,
    branches: [Vec<Branch>; 3],
    system: usize,
}

impl Sketch {
    fn text(&self, is_family: bool) -> String {
        let groups = self.weights.len();
        let owners: Vec<_> = if is_family {
            vec![None]
        } else {
            (0..groups).map(Some).collect()
        };
        let mut text = format!("n = {groups};\n");
        if is_family {
            text += &format!("groups = 0..n - 1; w(groups) = {:?};\n", self.weights);
        } else {
            text.extend(
                self.weights
                    .iter()
                    .enumerate()
                    .map(|(at, weight)| format!("w_{at} = {weight};\n")),
            );
        }

        for (state, branches) in STATES.iter().zip(&self.branches) {
            for &own in &owners {
                let writer = Writer { groups, own };
                let head = own.map_or(format!("{state}(i in groups)"), |_| writer.member(state, 0));
                let branches: Vec<_> = branches.iter().map(|own| own.text(writer, self.language)).collect();
                text += &format!("{head} = {};\n", branches.join(" + "));
            }
        }
        text + &self.system(Writer { groups, own: owners[0] })
    }

    fn system(&self, writer: Writer) -> String {
        if self.language == Language::Wsccs {
            return format!(
                "All = {};",
                writer.joined("all", " * ", "(A(#){2 + #} * B(#) * C(#){0})")
            );
        }

        let part = "(A(#)[2 + #] || B(#) || C(#)[0])";
        let every_act = match writer.own {
            Some(_) => writer.joined("", ", ", "act(#)").replace(['(', ')'], ""),
            None => "act".into(),
        };
        match self.system {
            0 => writer.joined("all", " || ", part),
            1 => writer.joined("all<plain>", " <plain> ", part),
            2 => writer.joined("all<*>", " <*> ", part),
            _ => format!("{0} <{every_act}> {0}", writer.joined("all", " || ", part)),
        }
    }
}

fn sketches() -> impl Strategy<Value = Sketch> {
    let branch = (
        0..3_usize,
        0..6_usize,
        select(&STATES[..]),
        prop::option::weighted(0.8, 0..3_usize),
    );
    let branch = branch.prop_map(|(action, rate, target, shift)| Branch {
        action,
        rate,
        target,
        shift,
    });
    (
        select(&[Language::Pepa, Language::Wsccs][..]),
        prop::collection::vec(1..5_u8, 1..4),
        prop::array::uniform3(prop::collection::vec(branch, 1..4)),
        0..4_usize,
    )
        .prop_map(|(language, weights, branches, system)| Sketch {
            language,
            weights,
            branches,
            system,
        })
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(18), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_family_gives_what_it_would_if_written_out(sketch in sketches()) {
        let texts = [true, false].map(|is_family| sketch.text(is_family));
        let [family, plain] = texts.each_ref().map(|text| {
            Model::compile("m", text, sketch.language, &Settings::default()).unwrap_or_else(|failure| panic!("{failure}"))
        });
        let mut options = Options::default();
        options.until = 2.0;
        options.points = Some(3);

        let mut pairs = vec![[&family, &plain].map(|model| model.solve(&options).unwrap())];
        if sketch.language == Language::Pepa && sketch.system == 0 {
            options.analysis = Analysis::Lna;
            pairs.push([&family, &plain].map(|model| model.solve(&options).unwrap()));
        }
        for [found, wanted] in pairs {
            prop_assert_eq!(found.header(), wanted.header(), "{}", texts.join("\n\n"));
            let mut values = found.rows().iter().flatten().zip(wanted.rows().iter().flatten());
            prop_assert!(values.all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs())), "{}", texts.join("\n\n"));
        }
        prop_assert_eq!(family.matrix().unwrap().to_csv().lines().count(), plain.matrix().unwrap().to_csv().lines().count());
    }
}
