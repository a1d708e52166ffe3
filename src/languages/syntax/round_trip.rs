//! Printing a random model and parsing it gives the same model.

use super::file::{Definition, Dialect, File};
use super::tree::{Joiner, Name, Term, TermId, Tree};
use crate::cross_checks::seeded;
use proptest::prelude::*;
use proptest::sample::select;

/// A term in the notation of this test, with every operator before its operands and no precedence.
fn shape(tree: &Tree, id: TermId) -> String {
    let of = |id: &TermId| shape(tree, *id);
    let all = |ids: &[TermId]| ids.iter().map(of).collect::<Vec<_>>().join(" ");
    let action = |name: &Name| name.member.as_ref().map_or(name.text.clone(), of);
    let list = |names: &[Name]| names.iter().map(action).collect::<Vec<_>>().join(",");
    match &tree[id] {
        Term::Name(name) => name.clone(),
        Term::Number(value) => value.to_string(),
        Term::Binary(op, a, b) | Term::Chained(op, a, b) => format!("{op:?}({} {})", of(a), of(b)),
        Term::Activity { action: name, rate } => format!("Activity({} {})", action(name), of(rate)),
        Term::Call(name, indices) => format!("{name}[{}]", all(indices)),
        Term::Range(first, last) => format!("Range({} {})", of(first), of(last)),
        Term::Set(entries) => format!("Set({})", all(entries)),
        Term::Table(entries) => format!("Table({})", all(entries)),
        Term::Binder { name, set } => format!("In({} {})", of(name), of(set)),
        Term::EveryIndex => "*".into(),
        Term::Over(over) => {
            let joiner = match &over.joiner {
                Joiner::Cooperation(shared) => format!("All<{}>", shared.as_deref().map_or("*".into(), list)),
                other => format!("{other:?}"),
            };
            format!("{joiner}({} {})", all(&over.binders), of(&over.body))
        }
        Term::Dot(a, b) => format!("Dot({} {})", of(a), of(b)),
        Term::Colon(a, b) => format!("Colon({} {})", of(a), of(b)),
        Term::Cooperation { left, shared, right } => {
            format!(
                "Share({} {} {})",
                of(left),
                shared.as_deref().map_or("*".into(), list),
                of(right)
            )
        }
        Term::Copies { inner, count, shared } => format!("Copies({} {} {})", of(inner), of(count), list(shared)),
        Term::Hiding(a, names) | Term::Restriction(a, names) => format!("Enclose({} {})", of(a), list(names)),
        other => panic!("{other:?} was not generated"),
    }
}

/// A form's text, its shape, how tightly it binds, and how tightly its operands, at each `§`, must.
type Form = (&'static str, &'static str, u8, [u8; 2]);

const PEPA: &[Form] = &[
    ("§ <a, b> §", "Share(§ a,b §)", 0, [0, 1]),
    ("§ <*> §", "Share(§ * §)", 0, [0, 1]),
    ("§ || §", "Or(§ §)", 0, [0, 1]),
    ("§ + §", "Add(§ §)", 1, [1, 2]),
    ("(a, §).§", "Dot(Activity(a §) §)", 2, [0, 2]),
    ("§ * §", "Mul(§ §)", 3, [3, 4]),
    ("§ / {a}", "Enclose(§ a)", 4, [4, 0]),
    ("§[2, {a}]", "Copies(§ 2 a)", 4, [4, 0]),
    ("§ <a(i + 1), b(*, 2)> §", "Share(§ a[Add(i 1)],b[* 2] §)", 0, [0, 1]),
    ("(a(i, j), §).§", "Dot(Activity(a[i j] §) §)", 2, [0, 2]),
    ("sum(j in 1..n - 1, §)", "Sum(In(j Range(1 Sub(n 1))) §)", 5, [0, 0]),
    (
        "all(i in s, j in {u, v}, §)",
        "All(In(i s) In(j Set(u v)) §)",
        5,
        [0, 0],
    ),
    ("all<a(i)>(i in s, §)", "All<a[i]>(In(i s) §)", 5, [0, 0]),
    ("all<*>(i in 0..2, §)", "All<*>(In(i Range(0 2)) §)", 5, [0, 0]),
];

const WSCCS: &[Form] = &[
    ("§ + §", "Add(§ §)", 1, [1, 2]),
    ("§.tick:§", "Dot(§ Colon(tick §))", 2, [3, 2]),
    ("§ × §", "Mul(§ §)", 3, [3, 4]),
    ("§{2}", "Copies(§ 2 )", 4, [4, 0]),
    ("§[{√}]", "Enclose(§ tick)", 4, [4, 0]),
    ("§.eat(i):§", "Dot(§ Colon(eat[i] §))", 2, [3, 2]),
    ("§[{eat(2)}]", "Enclose(§ eat[2])", 4, [4, 0]),
    ("sum(j in 1..n - 1, §)", "Sum(In(j Range(1 Sub(n 1))) §)", 5, [0, 0]),
    (
        "all(i in s, j in {u, v}, §)",
        "All(In(i s) In(j Set(u v)) §)",
        5,
        [0, 0],
    ),
];

/// The text and the shape of each leaf.
const LEAVES: &[(&str, &str)] = &[
    ("x", "x"),
    ("y'", "y'"),
    ("\"z;z\"", "z;z"),
    ("1", "1"),
    ("0.5", "0.5"),
    ("sum", "sum"),
    ("all", "all"),
    ("β(i, 2)", "β[i 2]"),
    ("[[1, 2], [x, 4]]", "Table(Table(1 2) Table(x 4))"),
];

/// The same for what follows the name of a definition.
const HEADS: &[(&str, &str)] = &[
    ("", ""),
    ("(s, n)", "[s n]"),
    ("(i in 1..n, j in {u, v})", "[In(i Range(1 n)) In(j Set(u v))]"),
];

#[derive(Clone, Debug)]
struct Printed {
    /// With only the parentheses that it needs.
    text: String,
    shape: String,
    binding: u8,
}

impl Printed {
    fn binding_at_least(&self, need: u8) -> String {
        if self.binding < need {
            format!("({})", self.text)
        } else {
            self.text.clone()
        }
    }
}

fn fill(form: &str, first: &str, second: &str) -> String {
    form.replacen('§', first, 1).replacen('§', second, 1)
}

fn term(forms: &'static [Form]) -> impl Strategy<Value = Printed> {
    let leaves = select(LEAVES).prop_map(|(text, shape)| Printed {
        text: text.into(),
        shape: shape.into(),
        binding: 5,
    });
    leaves.prop_recursive(5, 30, 2, move |inner| {
        (select(forms), inner.clone(), inner).prop_map(|((text, shape, binding, needs), a, b)| Printed {
            text: fill(text, &a.binding_at_least(needs[0]), &b.binding_at_least(needs[1])),
            shape: fill(shape, &a.shape, &b.shape),
            binding,
        })
    })
}

fn model() -> impl Strategy<Value = (Dialect, Vec<Printed>)> {
    let terms = |forms| prop::collection::vec(term(forms), 1..4);
    prop_oneof![(Just(Dialect::Pepa), terms(PEPA)), (Just(Dialect::Wsccs), terms(WSCCS))]
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_printed_model_parses_back((dialect, terms) in model(), (head, head_shape) in select(HEADS)) {
        let lines = terms.iter().enumerate().map(|(at, term)| format!("D{at}{head} = {}; // note\n", term.text));
        let text: String = lines.collect();
        let (file, _) = File::parse(&text, dialect).unwrap();

        for Definition { name, .. } in &file.definitions {
            let found = name.member.map_or(name.text.clone(), |head| shape(&file.tree, head));
            prop_assert_eq!(found, format!("{}{head_shape}", name.text));
        }
        let found: Vec<_> = file.definitions.iter().map(|definition| shape(&file.tree, definition.body)).collect();
        prop_assert_eq!(found, terms.into_iter().map(|term| term.shape).collect::<Vec<_>>(), "{}", text);
    }
}
