//! SBML Level 3: reactions where the model has them, and rate rules where it has only equations.
//!
//! Its time starts at 0. `events` gives each event a trigger, and `mathml` writes every expression.

mod events;
mod mathml;

use super::program::{FOR_RUNNING, Listed, Program};
use crate::base::number::exact;
use crate::base::{Result, error};
use crate::derive::Variable;
use crate::math::expr::{Expr, Graph, Node, Op};
use crate::model::{Change, Column, Events, Reaction, Timing};
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::put;
use mathml::MathMl;

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "time",
    sharing: FOR_RUNNING,
};

const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
"#;
/// A species is a count, which reactions may change.
const AS_A_COUNT: &str = r#"hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false""#;

/// Reactions in the graph of a program, with the events that name their actions.
pub(crate) struct Reactions<'m> {
    pub events: &'m Events,
    pub all: Vec<Reaction>,
}

pub(crate) fn document(mut program: Program, reactions: Option<&Reactions>) -> Result<String> {
    if program.is_recurrence() {
        let found = error::unsupported("SBML describes continuous time, and this model moves in ticks");
        return Err(found.help("export it to `python` or `octave`").into());
    }
    if program
        .events
        .iter()
        .any(|event| matches!(event.timing, Timing::AfterEachRow))
    {
        let found = error::unsupported("an incidence depends on the times of the rows, which SBML does not hold");
        return Err(found
            .help("export the `count` of the action, and take its differences there")
            .into());
    }

    let timed = events::add_triggers(&mut program);
    let columns = named_columns(&program.columns, &program.variables, &mut program.equations.graph);
    let equations = &program.equations;
    let rates = reactions
        .iter()
        .flat_map(|reactions| &reactions.all)
        .map(|reaction| reaction.rate)
        .collect();
    let first_ruled = if reactions.is_some() { equations.populations } else { 0 };
    let slopes = equations.rhs[first_ruled..].to_vec();

    let (listed, [rates, slopes, _]) = program.list([rates, slopes, columns], &NAMING, program.schedule.start);
    let Listed {
        mut listing,
        starts,
        events,
        ..
    } = listed;
    let is_phi = |expr| matches!(listing.graph.node(expr), Node::Apply(Op::Phi, ..));
    if listing.graph.reached(&listing.roots).into_iter().any(is_phi) {
        let found = error::unsupported("SBML has no normal distribution function, which these equations need");
        return Err(found.help("export them to `python` or `octave`").into());
    }

    let mut document = Document {
        compartment: listing.fresh("population"),
        math: MathMl::new(&mut listing),
        listing,
        names: program.names(),
        starts,
        rates,
        populations: equations.populations,
    };
    let id = document.listing.fresh(&identifier(&program.name));

    let mut out = String::from(OPENING);
    put!(out, r#"  <model id="{id}" name="{}">"#, escape(&program.name));
    write_list(&mut out, "Compartments", &[document.compartment()]);
    write_list(&mut out, "Species", &document.species());
    write_list(&mut out, "Parameters", &document.parameters());
    write_list(&mut out, "InitialAssignments", &document.initial_assignments());
    write_list(&mut out, "Rules", &document.rules(first_ruled, &slopes));
    if let Some(reactions) = reactions {
        write_list(&mut out, "Reactions", &document.reactions(reactions));
    }
    write_list(&mut out, "Events", &document.events(&events, timed));
    put!(out, "  </model>\n</sbml>");
    Ok(out)
}

/// The values of the columns, and a name for each that lacks its own, so that it becomes a parameter with a rule.
fn named_columns(columns: &[Column], variables: &[Variable], graph: &mut Graph) -> Vec<Expr> {
    let mut roots = Vec::new();
    for Column { name, value } in columns {
        let has_its_name = match graph.node(*value) {
            Node::Variable(position) => {
                [name, name.trim_matches(['[', ']'])].contains(&variables[position].name.as_str())
            }
            Node::Named(label, _) => graph.label(label) == name,
            _ => false,
        };
        if !has_its_name {
            roots.push(graph.named(name, *value));
        }
    }
    roots.extend(columns.iter().map(|column| column.value));
    roots
}

fn escape(name: &str) -> String {
    quick_xml::escape::escape(name.replace(char::is_control, " ")).into_owned()
}

fn write_list(out: &mut String, kind: &str, elements: &[String]) {
    if !elements.is_empty() {
        put!(
            out,
            "    <listOf{kind}>\n      {}\n    </listOf{kind}>",
            elements.join("\n      ")
        );
    }
}

struct Document<'p> {
    listing: Listing,
    math: MathMl,
    compartment: String,
    /// The model's own name for each variable, and its start.
    names: Vec<&'p str>,
    starts: Vec<Expr>,
    /// That of each reaction.
    rates: Vec<Expr>,
    /// The variables that are species. The rest are accounts, moments and dials.
    populations: usize,
}

impl Document<'_> {
    fn math(&self, expr: Expr) -> String {
        self.math.element(&self.listing, expr)
    }

    /// The attributes `id` and `name`.
    fn identity(&self, expr: Expr) -> String {
        let id = self.listing.name(expr);
        let own = match self.listing.graph.as_variable(expr) {
            Some(position) => self.names[position],
            None => self.listing.label(expr),
        };
        format!(r#"id="{id}" name="{}""#, escape(if own.is_empty() { id } else { own }))
    }

    /// An attribute that holds the value of a constant, if that is known.
    fn known(&self, attribute: &str, expr: Expr) -> String {
        self.listing
            .value(expr)
            .map_or(String::new(), |value| format!(r#" {attribute}="{}""#, exact(value)))
    }

    /// Each variable with its start.
    fn variables(&self) -> impl Iterator<Item = (Expr, Expr)> {
        self.listing.variables.iter().copied().zip(self.starts.iter().copied())
    }

    fn compartment(&self) -> String {
        format!(
            r#"<compartment id="{}" spatialDimensions="3" size="1" constant="true"/>"#,
            self.compartment
        )
    }

    fn species(&self) -> Vec<String> {
        let compartment = &self.compartment;
        let element = |(variable, start)| {
            let identity = self.identity(variable);
            let amount = self.known("initialAmount", start);
            format!(r#"<species {identity} compartment="{compartment}"{amount} {AS_A_COUNT}/>"#)
        };
        self.variables().take(self.populations).map(element).collect()
    }

    fn parameters(&self) -> Vec<String> {
        let element = |expr: Expr, value: &str, is_constant: bool| {
            format!(
                r#"<parameter {}{value} constant="{is_constant}"/>"#,
                self.identity(expr)
            )
        };

        let mut elements = Vec::new();
        for &parameter in &self.listing.parameters {
            elements.push(element(parameter, &self.known("value", parameter), true));
        }
        for &named in &self.listing.definitions {
            elements.push(element(named, "", false));
        }
        for (variable, start) in self.variables().skip(self.populations) {
            elements.push(element(variable, &self.known("value", start), false));
        }
        elements
    }

    fn initial_assignments(&self) -> Vec<String> {
        let mut elements = Vec::new();
        for (variable, start) in self.variables() {
            if self.listing.graph.literal(start).is_none() {
                let id = self.listing.name(variable);
                elements.push(format!(
                    r#"<initialAssignment symbol="{id}">{}</initialAssignment>"#,
                    self.math(start)
                ));
            }
        }
        elements
    }

    /// The variables from `first_ruled` on have these slopes.
    fn rules(&self, first_ruled: usize, slopes: &[Expr]) -> Vec<String> {
        let listing = &self.listing;
        let rule = |kind: &str, variable: Expr, value: Expr| {
            let id = listing.name(variable);
            format!(r#"<{kind}Rule variable="{id}">{}</{kind}Rule>"#, self.math(value))
        };

        let mut rules = Vec::new();
        for &named in &listing.definitions {
            rules.push(rule("assignment", named, listing.body(named)));
        }
        for (&variable, &slope) in listing.variables[first_ruled..].iter().zip(slopes) {
            rules.push(rule("rate", variable, slope));
        }
        rules
    }

    fn reactions(&mut self, reactions: &Reactions) -> Vec<String> {
        let mut elements = Vec::new();
        for (reaction, &rate) in reactions.all.iter().zip(&self.rates) {
            let action = reactions.events.action(reaction.action);
            let id = self.listing.fresh(&identifier(action));
            let lists = [
                ("Reactants", self.references(&reaction.jump, -1)),
                ("Products", self.references(&reaction.jump, 1)),
                ("Modifiers", self.modifiers(&reaction.jump, rate)),
            ];

            let mut element = String::new();
            put!(
                element,
                r#"<reaction id="{id}" name="{}" reversible="false">"#,
                escape(action)
            );
            for (kind, references) in lists {
                if !references.is_empty() {
                    put!(element, "        <listOf{kind}>{references}</listOf{kind}>");
                }
            }
            put!(element, "        <kineticLaw>{}</kineticLaw>", self.math(rate));
            elements.push(element + "      </reaction>");
        }
        elements
    }

    /// The species whose change has that sign.
    fn references(&self, jump: &[Change], sign: i32) -> String {
        let reference = |change: &Change| {
            let id = self.listing.variable_name(change.counter.index());
            format!(
                r#"<speciesReference species="{id}" stoichiometry="{}" constant="true"/>"#,
                change.by.abs()
            )
        };
        jump.iter()
            .filter(|change| change.by.signum() == sign)
            .map(reference)
            .collect()
    }

    /// The species that a rate reads, other than through a rule, and that its jump does not change.
    fn modifiers(&self, jump: &[Change], rate: Expr) -> String {
        let listing = &self.listing;
        let is_no_rule = |expr| listing.definitions.binary_search(&expr).is_err();
        let read = listing
            .graph
            .below(&[rate], is_no_rule)
            .into_iter()
            .filter_map(|expr| listing.graph.as_variable(expr));

        let is_unchanged = |&position: &usize| {
            position < self.populations && jump.iter().all(|change| change.counter.index() != position)
        };
        let reference = |position| {
            format!(
                r#"<modifierSpeciesReference species="{}"/>"#,
                listing.variable_name(position)
            )
        };
        read.filter(is_unchanged).map(reference).collect()
    }
}
