//! Seeded models of the kinds that users have, each with an approximation whose true error the exact chain gives.

use throng::{Analysis, Assessment, Language, Model, Options, Settings, Table};

pub struct Trial {
    pub text: String,
    /// The largest difference from the exact chain, as a share of the largest value in its column.
    pub error: f64,
    pub assessment: Assessment,
}

/// SplitMix64.
struct Dice(u64);

impl Dice {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ (mixed >> 31)) as f64 / u64::MAX as f64
    }

    /// Uniform in the logarithm.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.uniform())
    }

    fn count(&mut self, low: f64, high: f64) -> f64 {
        self.between(low, high.max(low)).round()
    }

    fn one_of<T: Copy>(&mut self, all: &[T]) -> T {
        all[(self.uniform() * all.len() as f64) as usize % all.len()]
    }
}

struct Drawn {
    text: String,
    language: Language,
    until: f64,
    /// Whether the long run of its chain is not extinction, and so can be set against `steady`.
    has_long_run: bool,
}

/// `size` is 1 for chains that take seconds, and less for smaller ones.
type Kind = fn(&mut Dice, f64) -> Drawn;

const KINDS: [Kind; 6] = [tiers, breakdowns, outbreak, endemic, predation, food];

fn pepa(text: String, until: f64, has_long_run: bool) -> Drawn {
    Drawn {
        text,
        language: Language::Pepa,
        until,
        has_long_run,
    }
}

fn tiers(dice: &mut Dice, size: f64) -> Drawn {
    let users = dice.count(10.0, 400.0 * size);
    let cores = dice.count(1.0, users / 2.0);
    let [first, second] = [(); 2].map(|()| users / cores * dice.between(0.2, 4.0));
    let text = format!(
        "User = (think, 1).Front; Front = (a, infty).Back; Back = (b, {second} * min(1, {cores}/max(Back, 1))).User;
         Core = (a, {first}).Core; User[{users}] <a> Core[{cores}]"
    );
    pepa(text, 5.0, true)
}

fn breakdowns(dice: &mut Dice, size: f64) -> Drawn {
    let clients = dice.count(10.0, 800.0 * size);
    let servers = (clients * dice.between(0.1, 2.0)).ceil();
    let [think, fail] = [dice.between(0.3, 3.0), dice.between(0.1, 1.0)];
    let text = format!(
        "Ready = (use, 2).Thinking; Thinking = (think, {think}).Ready;
         Up = (use, 2).Up + (fail, {fail}).Down; Down = (mend, 1).Up; Ready[{clients}] <use> Up[{servers}]"
    );
    pepa(text, 4.0, true)
}

fn outbreak(dice: &mut Dice, size: f64) -> Drawn {
    let people = dice.count(30.0, 1200.0 * size);
    let ill = (people * dice.between(0.003, 0.3)).ceil();
    let contact = dice.between(0.7, 4.0);
    let text =
        format!("S = (infect, {contact} * I / {people}).I; I = (recover, 1).R; R = Stop; S[{people}] || I[{ill}]");
    pepa(text, dice.between(2.0, 12.0), false)
}

fn endemic(dice: &mut Dice, size: f64) -> Drawn {
    let people = dice.count(30.0, 600.0 * size);
    let ill = (people * dice.between(0.01, 0.3)).ceil();
    let [contact, wane, visitors] = [dice.between(1.2, 4.0), dice.between(0.2, 2.0), dice.between(0.1, 3.0)];
    let text = format!(
        "S = (infect, {contact} * (I + {visitors}) / {people}).I; I = (recover, 1).R; R = (wane, {wane}).S;
         S[{people}] || I[{ill}]"
    );
    pepa(text, 10.0, true)
}

fn predation(dice: &mut Dice, size: f64) -> Drawn {
    let room = dice.count(30.0, 500.0 * size);
    let hunting = dice.between(1.5, 4.0) / room;
    let [prey, hunters] = [(); 2].map(|()| (room * dice.between(0.03, 0.6)).ceil());
    let text = format!(
        "Prey = (breed, 1).(Prey || Prey) + (die, Prey / {room} + {hunting} * Hunter).0;
         Hunter = (rear, {hunting} * Prey / 2).(Hunter || Hunter) + (starve, 0.5).0; Prey[{prey}] || Hunter[{hunters}]"
    );
    pepa(text, dice.between(1.0, 10.0), false)
}

fn food(dice: &mut Dice, size: f64) -> Drawn {
    let portions = dice.count(10.0, 600.0 * size);
    let eaters = (portions * dice.between(0.02, 1.0)).ceil();
    let keenness = dice.one_of(&["1", "4", "omega"]);
    let born = dice.between(0.3, 0.9);
    Drawn {
        text: format!(
            "N = {keenness}.eat:Fed + 1.tick:0; F = 1.~eat:G + 1.tick:G; G = 1.tick:F;
             Fed = {born}.tick:(N * N) + (0.9 - {born}).tick:N + 0.1.tick:0; All = (N{{{eaters}}} * F{{{portions}}})[{{tick}}];"
        ),
        language: Language::Wsccs,
        until: dice.count(3.0, 12.0),
        has_long_run: false,
    }
}

/// Nothing means that the approximation, or the exact chain, gave no answer.
pub fn trial(seed: u64, size: f64) -> Option<Trial> {
    let mut dice = Dice(seed);
    let drawn = dice.one_of(&KINDS)(&mut dice, size);
    let model = Model::compile("trial", &drawn.text, drawn.language, &Settings::default()).unwrap();
    let is_steady = drawn.has_long_run && dice.one_of(&[true, false]);
    let answer = |options: &Options| {
        if is_steady {
            model.steady(options)
        } else {
            model.solve(options)
        }
    };

    let mut options = Options::default();
    options.until = drawn.until;
    options.analysis = dice.one_of(&[Analysis::Mean, Analysis::Mean, Analysis::Lna, Analysis::Normal]);
    let approximate = answer(&options).ok()?;
    let assessment = model.assess(&options, &approximate).unwrap();
    let text = format!(
        "{:?}, steady {is_steady}, until {}: {}",
        options.analysis, drawn.until, drawn.text
    );

    options.analysis = Analysis::Exact;
    Some(Trial {
        error: error(&approximate, &answer(&options).ok()?),
        text,
        assessment,
    })
}

fn error(approximate: &Table, exact: &Table) -> f64 {
    let of_column = |name: &String| {
        let [own, right] = [approximate, exact].map(|table| table.column(name).unwrap());
        let size = own
            .iter()
            .chain(&right)
            .fold(0.0_f64, |most, value| most.max(value.abs()));
        let gap = own
            .iter()
            .zip(&right)
            .fold(0.0_f64, |most, (a, b)| most.max((a - b).abs()));
        if gap > 1e-6 { gap / size } else { 0.0 }
    };
    approximate.header().iter().map(of_column).fold(0.0, f64::max)
}
