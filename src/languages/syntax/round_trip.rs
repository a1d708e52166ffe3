//! Printing a random model and parsing it gives the same model.

use super::{Dialect, File, Name, Term, TermId, Tree};
use crate::cross_checks::seeded;
use proptest::prelude::*;

/// A term in the notation of this test, with every operator before its operands and no precedence.
fn shape(tree: &Tree, id: TermId) -> String {
    let of = |id: &TermId| shape(tree, *id);
    let list = |names: &[Name]| {
        names
            .iter()
            .map(|name| name.text.as_str())
            .collect::<Vec<_>>()
            .join(",")
    };
    match &tree[id] {
        Term::Name(name) => name.clone(),
        Term::Number(value) => value.to_string(),
        Term::Binary(op, a, b) => format!("{op:?}({} {})", of(a), of(b)),
        Term::Activity(action, rate) => format!("Activity({} {})", action.text, of(rate)),
        Term::Dot(a, b) => format!("Dot({} {})", of(a), of(b)),
        Term::Colon(a, b) => format!("Colon({} {})", of(a), of(b)),
        Term::Cooperation(a, shared, b) => {
            format!(
                "Share({} {} {})",
                of(a),
                shared.as_deref().map_or("*".into(), list),
                of(b)
            )
        }
        Term::Copies(a, count, shared) => format!("Copies({} {} {})", of(a), of(count), list(shared)),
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
];

const WSCCS: &[Form] = &[
    ("§ + §", "Add(§ §)", 1, [1, 2]),
    ("§.tick:§", "Dot(§ Colon(tick §))", 2, [3, 2]),
    ("§ × §", "Mul(§ §)", 3, [3, 4]),
    ("§{2}", "Copies(§ 2 )", 4, [4, 0]),
    ("§[{√}]", "Enclose(§ tick)", 4, [4, 0]),
];

/// Text with only the parentheses that it needs, its shape, and how tightly it binds.
fn term(forms: &'static [Form]) -> impl Strategy<Value = (String, String, u8)> {
    let leaves =
        proptest::sample::select(&[("x", "x"), ("y'", "y'"), ("\"z;z\"", "z;z"), ("1", "1"), ("0.5", "0.5")][..]);
    leaves
        .prop_map(|(text, shape)| (text.to_owned(), shape.to_owned(), 5))
        .prop_recursive(5, 30, 2, move |inner| {
            (proptest::sample::select(forms), inner.clone(), inner).prop_map(|((text, shape, own, needs), a, b)| {
                let bracketed = |part: &(String, String, u8), need| {
                    if part.2 < need {
                        format!("({})", part.0)
                    } else {
                        part.0.clone()
                    }
                };
                let fill = |form: &str, parts: [String; 2]| {
                    form.split('§')
                        .enumerate()
                        .map(|(at, piece)| format!("{}{piece}", if at > 0 { &parts[at - 1] } else { "" }))
                        .collect()
                };
                (
                    fill(text, [bracketed(&a, needs[0]), bracketed(&b, needs[1])]),
                    fill(shape, [a.1, b.1]),
                    own,
                )
            })
        })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_printed_model_parses_back(models in prop_oneof![(Just(Dialect::Pepa), prop::collection::vec(term(PEPA), 1..4)), (Just(Dialect::Wsccs), prop::collection::vec(term(WSCCS), 1..4))]) {
        let text: String = models.1.iter().enumerate().map(|(at, term)| format!("D{at} = {}; // note\n", term.0)).collect();
        let file = File::parse(&text, models.0, &mut Default::default()).unwrap();
        let found: Vec<_> = file.definitions.iter().map(|definition| shape(&file.tree, definition.body)).collect();
        prop_assert_eq!(found, models.1.into_iter().map(|term| term.1).collect::<Vec<_>>(), "{}", text);
    }
}
