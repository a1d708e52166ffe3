//! SBML Level 3: reactions where the model has them, and rate rules where it has only equations.

use super::program::{FOR_RUNNING, Program, list};
use crate::base::number::exact;
use crate::base::stack::deep;
use crate::base::{Result, error};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::Reaction;
use crate::output::listing::{Listing, Naming, identifier};
use crate::output::printer::{Form, Notation};
use crate::output::put;
use std::collections::BTreeSet;

macro_rules! apply {
    ($op:ident, $tag:literal, $operands:literal) => {
        (Op::$op, concat!("<apply><", $tag, "/>", $operands, "</apply>"))
    };
}

const NOTATION: Notation = Notation {
    spellings: &[
        apply!(Add, "plus", "§0§1"),
        apply!(Sub, "minus", "§0§1"),
        apply!(Mul, "times", "§0§1"),
        apply!(Div, "divide", "§0§1"),
        apply!(Pow, "power", "§0§1"),
        apply!(Min, "min", "§0§1"),
        apply!(Max, "max", "§0§1"),
        apply!(Lt, "lt", "§0§1"),
        apply!(Le, "leq", "§0§1"),
        apply!(Gt, "gt", "§0§1"),
        apply!(Ge, "geq", "§0§1"),
        apply!(Eq, "eq", "§0§1"),
        apply!(Ne, "neq", "§0§1"),
        apply!(And, "and", "§0§1"),
        apply!(Or, "or", "§0§1"),
        apply!(Neg, "minus", "§0"),
        apply!(Not, "not", "§0"),
        apply!(Exp, "exp", "§0"),
        apply!(Ln, "ln", "§0"),
        apply!(Sqrt, "root", "§0"),
        apply!(Abs, "abs", "§0"),
    ],
    forms: &[],
    condition: Form::closed("<piecewise><piece>§1§0</piece><otherwise>§2</otherwise></piecewise>"),
    truth: Some(Form::closed(
        "<piecewise><piece><cn>1</cn>§0</piece><otherwise><cn>0</cn></otherwise></piecewise>",
    )),
    strict: true,
    number: |value| {
        exact(value)
            .split_once('e')
            .map_or(format!("<cn>{}</cn>", exact(value)), |(digits, power)| {
                format!("<cn type=\"e-notation\">{digits}<sep/>{power}</cn>")
            })
    },
    brackets: ["", ""],
};

const NAMING: Naming = Naming {
    spell: identifier,
    reserved: "time",
    sharing: FOR_RUNNING,
};

fn escape(name: &str) -> String {
    quick_xml::escape::escape(name.replace(char::is_control, " ")).into_owned()
}

/// libRoadRunner 2.12 fails to compile a model that first reads a rule inside one branch of a `piecewise`, and then
/// again elsewhere. So each condition also reads the rules of its branches, in a comparison that never holds.
fn read_rules_early(graph: &mut Graph, expr: Expr) -> Expr {
    let node = graph.node(expr);
    let mut of = |operand| deep(|| read_rules_early(graph, operand));
    match node {
        Node::Apply(op, a, b) => {
            let a = of(a);
            let b = if op.is_unary() { a } else { of(b) };
            graph.apply(op, a, b)
        }
        Node::If(condition, then, otherwise) => {
            let (known, mut test) = (rules_in(graph, condition), deep(|| read_rules_early(graph, condition)));
            for rule in rules_in(graph, expr).difference(&known) {
                let never = graph.apply(Op::Lt, *rule, *rule);
                test = graph.apply(Op::Or, test, never);
            }
            graph.choose(test, then, otherwise)
        }
        _ => expr,
    }
}

fn rules_in(graph: &Graph, expr: Expr) -> BTreeSet<Expr> {
    match graph.node(expr) {
        Node::Named(..) => BTreeSet::from([expr]),
        node => node
            .inputs()
            .flat_map(|input| deep(|| rules_in(graph, input)))
            .collect(),
    }
}

fn section(out: &mut String, tag: &str, items: Vec<String>) {
    if !items.is_empty() {
        put!(
            out,
            "    <listOf{tag}>\n      {}\n    </listOf{tag}>",
            items.join("\n      ")
        );
    }
}

pub(crate) fn document(program: &Program, reactions: Option<&[Reaction]>, actions: &[&str]) -> Result<String> {
    let (equations, names) = (&program.equations, program.names());
    if equations.period.is_some() {
        return Err(
            error::unsupported("SBML describes continuous time, and this model moves in ticks")
                .help("export it to `python` or `octave`")
                .into(),
        );
    }
    let rates = reactions.map_or(equations.rhs.clone(), |reactions| {
        reactions.iter().map(|reaction| reaction.rate).collect()
    });
    // A column that is not a variable becomes a parameter with a rule.
    let mut graph = equations.graph.clone();
    let derived = program
        .columns
        .iter()
        .filter(|column| match equations.graph.node(column.1) {
            Node::Variable(at) => names[at] != column.0 && names[at] != column.0.trim_matches(['[', ']']),
            Node::Named(label, _) => equations.graph.label(label) != column.0,
            _ => true,
        });
    let columns = derived
        .map(|column| graph.named(&column.0, column.1))
        .chain(program.values())
        .collect();
    let (mut listing, [starts, rates, _]) = list(&graph, &names, [program.starts(), rates, columns], &NAMING);
    if listing
        .graph
        .reached(&listing.roots)
        .into_iter()
        .any(|expr| matches!(listing.graph.node(expr), Node::Apply(Op::Phi, ..)))
    {
        return Err(
            error::unsupported("SBML has no normal distribution function, which these equations need")
                .help("export them to `python` or `octave`")
                .into(),
        );
    }
    let (compartment, model) = (listing.fresh("population"), listing.fresh(&identifier(&program.name)));
    let ids: Vec<_> = reactions
        .into_iter()
        .flatten()
        .map(|reaction| listing.fresh(&identifier(actions[reaction.action.index()])))
        .collect();
    let printed: Vec<_> = listing
        .definitions
        .iter()
        .map(|&named| listing.body(named))
        .chain(listing.roots.iter().copied())
        .collect();
    let safe: Memo<_> = printed
        .into_iter()
        .map(|expr| (expr, read_rules_early(&mut listing.graph, expr)))
        .collect();
    let symbols = listing
        .names
        .iter()
        .map(|(&expr, name)| (expr, format!("<ci>{name}</ci>")))
        .collect();
    let printer = crate::output::printer::Printer {
        names: &symbols,
        ..listing.printer(&NOTATION)
    };
    let math = |expr: Expr| {
        format!(
            "<math xmlns=\"http://www.w3.org/1998/Math/MathML\">{}</math>",
            printer.print(safe[&expr])
        )
    };
    let amount = |attribute: &str, expr: Expr| {
        listing
            .value(expr)
            .map_or(String::new(), |value| format!(" {attribute}=\"{}\"", exact(value)))
    };
    let head = |listing: &Listing, expr: Expr, name: &str| {
        format!(
            "id=\"{}\" name=\"{}\"",
            listing.name(expr),
            escape(if name.is_empty() { listing.name(expr) } else { name })
        )
    };

    let mut out = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<sbml xmlns=\"http://www.sbml.org/sbml/level3/version2/core\" level=\"3\" version=\"2\">\n",
    );
    put!(out, "  <model id=\"{model}\" name=\"{}\">", escape(&program.name));
    section(
        &mut out,
        "Compartments",
        vec![format!(
            "<compartment id=\"{compartment}\" spatialDimensions=\"3\" size=\"1\" constant=\"true\"/>"
        )],
    );
    let variables = || {
        listing
            .variables
            .iter()
            .copied()
            .zip(&starts)
            .zip(&names)
            .map(|((variable, &start), name)| (variable, start, head(&listing, variable, name)))
    };
    let species = |(_, start, head): (Expr, Expr, String)| {
        format!(
            "<species {head} compartment=\"{compartment}\"{} hasOnlySubstanceUnits=\"true\" boundaryCondition=\"false\" constant=\"false\"/>",
            amount("initialAmount", start)
        )
    };
    section(
        &mut out,
        "Species",
        variables().take(equations.populations).map(species).collect(),
    );
    let given = listing.parameters.iter().map(|&expr| {
        format!(
            "<parameter {}{} constant=\"true\"/>",
            head(&listing, expr, listing.label(expr)),
            amount("value", expr)
        )
    });
    let ruled = listing.definitions.iter().map(|&expr| {
        format!(
            "<parameter {} constant=\"false\"/>",
            head(&listing, expr, listing.label(expr))
        )
    });
    let moments = variables()
        .skip(equations.populations)
        .map(|(_, start, head)| format!("<parameter {head}{} constant=\"false\"/>", amount("value", start)));
    section(&mut out, "Parameters", given.chain(ruled).chain(moments).collect());
    let assigned = variables().filter(|variable| listing.graph.literal(variable.1).is_none());
    section(
        &mut out,
        "InitialAssignments",
        assigned
            .map(|(variable, start, _)| {
                format!(
                    "<initialAssignment symbol=\"{}\">{}</initialAssignment>",
                    listing.name(variable),
                    math(start)
                )
            })
            .collect(),
    );
    let rule = |kind: &str, variable: Expr, value: Expr| {
        format!(
            "<{kind}Rule variable=\"{}\">{}</{kind}Rule>",
            listing.name(variable),
            math(value)
        )
    };
    let slopes = listing
        .variables
        .iter()
        .zip(&rates)
        .filter(|_| reactions.is_none())
        .map(|(&variable, &rate)| rule("rate", variable, rate));
    section(
        &mut out,
        "Rules",
        listing
            .definitions
            .iter()
            .map(|&named| rule("assignment", named, listing.body(named)))
            .chain(slopes)
            .collect(),
    );
    let reaction = |((reaction, id), &rate): ((&Reaction, &String), &Expr)| {
        let species = |counter: usize| listing.name(listing.variables[counter]);
        let side = |sign: i32| {
            let changes = reaction.jump.iter().filter(|change| change.by.signum() == sign);
            changes
                .map(|change| {
                    format!(
                        "<speciesReference species=\"{}\" stoichiometry=\"{}\" constant=\"true\"/>",
                        species(change.counter.index()),
                        change.by.abs()
                    )
                })
                .collect::<String>()
        };
        let read = listing
            .graph
            .below(&[rate], |expr| listing.definitions.binary_search(&expr).is_err())
            .into_iter();
        let read = read.filter_map(|expr| {
            if let Node::Variable(counter) = listing.graph.node(expr) {
                Some(counter)
            } else {
                None
            }
        });
        let modifiers = read
            .filter(|&counter| reaction.jump.iter().all(|change| change.counter.index() != counter))
            .map(|counter| format!("<modifierSpeciesReference species=\"{}\"/>", species(counter)));
        let lists = [
            ("Reactants", side(-1)),
            ("Products", side(1)),
            ("Modifiers", modifiers.collect()),
        ];
        let lists: String = lists
            .iter()
            .filter(|list| !list.1.is_empty())
            .map(|(tag, items)| format!("\n        <listOf{tag}>{items}</listOf{tag}>"))
            .collect();
        format!(
            "<reaction id=\"{id}\" name=\"{}\" reversible=\"false\">{lists}\n        <kineticLaw>{}</kineticLaw>\n      </reaction>",
            escape(actions[reaction.action.index()]),
            math(rate)
        )
    };
    section(
        &mut out,
        "Reactions",
        reactions
            .into_iter()
            .flatten()
            .zip(&ids)
            .zip(&rates)
            .map(reaction)
            .collect(),
    );
    Ok(out + "  </model>\n</sbml>\n")
}
