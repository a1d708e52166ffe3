//! The derivatives of the equations of the infected, where there are next to none of them.

use super::perron::{Entry, Pencil};
use crate::base::{Progress, Result, error, listed};
use crate::derive::{Equations, Following, Link, Rare};
use crate::math::tape::{Outputs, Slots, Tape};
use std::f64::consts::GOLDEN_RATIO;

/// How few infected there are, and what is then lost in rounding.
struct Rarity {
    /// Each of them is about this.
    count: f64,
    /// A derivative below this share of the largest is none.
    rounding: f64,
    /// A slope that is this many times more than the derivatives could give does not come from the infected.
    uncaused: f64,
}

impl Rarity {
    fn new(following: Following, state: &[f64]) -> Self {
        match following {
            // Every rate is defined there, and no square of them shows.
            Following::Mirrors => Self {
                count: 1e-40,
                rounding: 1e-9,
                uncaused: 1e10,
            },
            // They must also show when they are taken from the largest count.
            Following::All => Self {
                count: 1e-11 * state.iter().copied().fold(f64::MIN_POSITIVE, f64::max),
                rounding: 1e-5,
                uncaused: 1e3,
            },
        }
    }
}

pub(crate) struct Linear {
    names: Vec<String>,
    values: Vec<f64>,
    pub rare: Rare,
    links: Vec<Link>,
    tape: Tape,
    slopes: Slots,
    /// For each link, its derivative of the slope and that of the births.
    derivatives: Slots,
}

/// The equations at one state.
struct Near {
    slopes: Vec<f64>,
    links: Vec<Link<f64>>,
    /// The largest derivative by one of the infected.
    scale: f64,
    rarity: Rarity,
}

impl Linear {
    pub fn new(equations: &mut Equations, rare: Rare) -> Self {
        let links = rare.links(&mut equations.graph);
        let mut outputs = Outputs::default();
        Self {
            slopes: outputs.add_all(rare.slopes.iter().copied()),
            derivatives: outputs.add_all(links.iter().flat_map(|link| [link.slope, link.births])),
            tape: Tape::new(&equations.graph, equations.rhs.len(), outputs.roots()),
            names: equations.names().into_iter().map(String::from).collect(),
            values: equations.graph.values(),
            rare,
            links,
        }
    }

    fn name(&self, variable: usize) -> &str {
        &self.names[variable]
    }

    fn column(&self, link: &Link<f64>) -> Option<usize> {
        self.rare.infected.binary_search(&link.variable).ok()
    }

    /// `mix` gives how many there are of each of the infected, by its place among them.
    fn near(&self, state: &[f64], mix: impl Fn(usize) -> f64) -> Near {
        let rarity = Rarity::new(self.rare.following, state);
        let mut state = state.to_vec();
        for (place, &variable) in self.rare.infected.iter().enumerate() {
            state[variable] = rarity.count * mix(place);
        }
        let mut machine = self.tape.machine(&self.values);
        machine.evaluate(&state);

        let read = |(at, link): (usize, &Link)| Link {
            row: link.row,
            variable: link.variable,
            slope: machine[self.derivatives.get(2 * at)],
            births: machine[self.derivatives.get(2 * at + 1)],
        };
        let links: Vec<_> = self.links.iter().enumerate().map(read).collect();
        let own = links.iter().filter(|link| self.column(link).is_some());
        Near {
            scale: own
                .map(|link| link.slope.abs().max(link.births))
                .fold(f64::MIN_POSITIVE, f64::max),
            rarity,
            slopes: machine.values(self.slopes).collect(),
            links,
        }
    }

    /// The uninfected variables that raise the slopes of the infected, or for a `sign` of -1 that lower them.
    fn uninfected_causes(&self, near: &Near, sign: f64) -> Vec<usize> {
        let is_cause =
            |link: &&Link<f64>| self.column(link).is_none() && sign * link.slope > near.rarity.rounding * near.scale;
        let mut causes: Vec<_> = near.links.iter().filter(is_cause).map(|link| link.variable).collect();
        causes.sort_unstable();
        causes.dedup();
        causes
    }

    /// An uninfected count whose fall raises infection, as where the infected are written as `N - S`.
    pub fn counted_by_absence(&self, state: &[f64]) -> Option<usize> {
        /// Each count is lowered by this share, or rounding could leave such a rate below 0, and so shut.
        const LOWER: f64 = 1e-7;
        let lowered: Vec<_> = state.iter().map(|count| count * (1.0 - LOWER)).collect();
        self.uninfected_causes(&self.near(&lowered, |_| 1.0), -1.0)
            .first()
            .copied()
    }

    /// Fails if anything but the infected can cause infection in `state`.
    pub fn check_only_infected_infect(&self, state: &[f64]) -> Result<()> {
        let near = self.near(state, |_| 1.0);
        let causes = self.uninfected_causes(&near, 1.0);

        let empty: Vec<_> = causes
            .iter()
            .filter(|&&own| state[own] == 0.0)
            .map(|&own| self.name(own))
            .collect();
        if !empty.is_empty() {
            let found = error::setting(format!(
                "⟦infected⟧ leaves out {}, from which the infected come",
                listed(empty)
            ));
            return Err(found
                .help("name each state that carries the infection, even one that cannot yet pass it on")
                .into());
        }

        if let Some(missing) = self.counted_by_absence(state) {
            let message = format!(
                "infection rises as `{}` falls, and no conservation law ties that to the infected",
                self.name(missing)
            );
            return Err(error::unsupported(message)
                .help("write the infected states themselves in the rate")
                .into());
        }

        let most = near.rarity.uncaused * near.rarity.count * near.scale;
        let Some(row) = near.slopes.iter().position(|&slope| slope > most) else {
            return Ok(());
        };
        let name = self.name(self.rare.infected[row]);
        let help = match causes[..] {
            [] => "if cases are imported, set that rate to 0".into(),
            _ => format!(
                "they come from {}: add any that carries the infection to ⟦infected⟧, or if cases are imported, set that rate to 0",
                listed(causes.iter().map(|&own| self.name(own)))
            ),
        };
        let found = error::unsupported(format!(
            "new cases enter `{name}` even when the states in ⟦infected⟧ are empty"
        ));
        Err(found.help(help).into())
    }

    /// The links among the infected, by their places. It fails unless they are the same for any mix of those.
    fn matrix(&self, state: &[f64]) -> Result<Vec<Link<f64>>> {
        self.check_only_infected_infect(state)?;
        let even = self.near(state, |_| 1.0);
        let rising = self.near(state, |place| 2.0 + (place as f64 * GOLDEN_RATIO).fract());
        let falling = self.near(state, |place| 3.0 - (place as f64 * GOLDEN_RATIO).fract());

        let mut all = Vec::new();
        for (at, link) in even.links.iter().enumerate() {
            let Some(column) = self.column(link) else { continue };
            let slack = even.rarity.rounding * even.scale;
            let is_same = |other: &Near| (other.links[at].slope - link.slope).abs() <= slack;
            let passes_on = column == link.row || link.slope >= link.births - slack;
            if !(is_same(&rising) && is_same(&falling) && passes_on) {
                let changing = self.name(self.rare.infected[link.row]);
                let message = format!(
                    "the change in `{changing}` is not in proportion to a rare `{}`, so there is no next-generation matrix",
                    self.name(link.variable)
                );
                let help = "look for a root of an infected count, or for infected that must wait for each other";
                return Err(error::unsupported(message).help(help).into());
            }
            all.push(Link {
                variable: column,
                ..*link
            });
        }
        Ok(all)
    }

    /// R0 and the rate of growth, in the disease-free `state`. A recurrence has no R0.
    pub fn measure(&self, state: &[f64], progress: &Progress) -> Result<(Option<f64>, f64)> {
        let links = self.matrix(state)?;
        let size = self.rare.infected.len();
        let entry = |link: &Link<f64>, gain: f64, loss: f64| Entry {
            row: link.row,
            column: link.variable,
            gain,
            loss,
        };

        let slopes = links.iter().map(|link| entry(link, link.slope, 0.0));
        let leading = Pencil::new(size, slopes.collect(), progress).leading_eigenvalue()?;
        if self.rare.births.is_none() {
            return Ok((None, libm::log(leading.max(0.0))));
        }

        let split = links
            .iter()
            .map(|link| entry(link, link.births.max(0.0), link.births - link.slope));
        let mut pencil = Pencil::new(size, split.collect(), progress);
        if let Some(stuck) = pencil.never_left() {
            let name = self.name(self.rare.infected[stuck]);
            let message = format!("those who reach `{name}` stay infected for ever, so R0 has no finite value");
            return Err(error::unsupported(message)
                .help("leave a state such as the dead out of ⟦infected⟧")
                .into());
        }
        Ok((Some(pencil.reproduction_number()?), leading))
    }
}
