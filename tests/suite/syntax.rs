//! What an editor is told of a file, whatever mistakes it has.

use std::ops::Range;
use throng::syntax::{NameRole, NodeKind, Syntax};
use throng::{Example, Language};

fn parse(text: &str, language: Language) -> Syntax {
    Syntax::parse("m", text, language).unwrap()
}

fn nodes<'t>(syntax: &Syntax, text: &'t str, kind: NodeKind) -> Vec<&'t str> {
    let of_kind = syntax.nodes().iter().filter(|node| node.kind == kind);
    of_kind.map(|node| &text[node.range.clone()]).collect()
}

fn names(syntax: &Syntax, role: NameRole) -> Vec<&str> {
    let in_role = syntax.names().iter().filter(|name| name.role == role);
    in_role.map(|name| name.text.as_str()).collect()
}

fn comments<'t>(syntax: &Syntax, text: &'t str) -> Vec<&'t str> {
    syntax.comments().iter().map(|range| &text[range.clone()]).collect()
}

#[test]
fn the_statements_around_a_mistake_in_pepa_are_still_read() {
    let text = "r = max(1, 2); // a day\nP = (go r).Q; /* broken */\nQ = (back, r).P;\nP[3] <go> Q";
    let syntax = parse(text, Language::Pepa);

    assert_eq!(syntax.diagnostics().len(), 1);
    assert_eq!(comments(&syntax, text), ["// a day", "/* broken */"]);
    assert_eq!(nodes(&syntax, text, NodeKind::Call), ["max(1, 2)"]);
    assert_eq!(nodes(&syntax, text, NodeKind::Activity), ["(back, r)"]);
    assert_eq!(nodes(&syntax, text, NodeKind::Statement).len(), 3);
    assert_eq!(nodes(&syntax, text, NodeKind::Unreadable), ["P = (go r).Q"]);
    assert_eq!(names(&syntax, NameRole::Definition), ["r", "P", "Q"]);
    assert_eq!(names(&syntax, NameRole::Use), ["r", "P", "P", "Q"]);
    assert_eq!(names(&syntax, NameRole::Action), ["back", "go"]);
    assert_eq!(names(&syntax, NameRole::Unknown), ["go", "r", "Q"]);
}

#[test]
fn so_are_those_in_wsccs() {
    let text = "p = 0.5 *; // broken\nA = p.tick:B + (1 - p).tick:A;\nB = 1.tick:A;\nAll = A{9};";
    let syntax = parse(text, Language::Wsccs);

    assert_eq!(syntax.diagnostics().len(), 1);
    assert_eq!(comments(&syntax, text), ["// broken"]);
    assert_eq!(names(&syntax, NameRole::Definition), ["p", "A", "B", "All"]);
    assert_eq!(names(&syntax, NameRole::Use), ["p", "B", "p", "A", "A", "A"]);
}

#[test]
fn so_are_the_entries_of_json_that_is_cut_short() {
    let text = r#"{"S": {"target": "I", "link": "beta", "needs": "I"}, "I": {"target": "R", "link": "#;
    let syntax = parse(text, Language::Json);

    assert_eq!(syntax.diagnostics().len(), 1);
    assert_eq!(names(&syntax, NameRole::Definition), ["S", "I"]);
    assert_eq!(names(&syntax, NameRole::Use), ["I", "beta", "I", "R"]);
}

#[test]
fn a_range_is_of_the_bytes_as_they_were_saved() {
    let text = "\u{feff}// é\r\nβ = 1;\r\nP = (a, β).P; P";
    let as_utf8 = |text: &str| text.as_bytes().to_vec();
    let as_utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();

    for encode in [as_utf8, as_utf16] {
        let saved = encode(text);
        let syntax = Syntax::parse("m", &saved, Language::Pepa).unwrap();
        assert_eq!(saved[syntax.comments()[0].clone()], encode("// é"));
        assert_eq!(syntax.names().len(), 6);
        for name in syntax.names() {
            assert_eq!(saved[name.range.clone()], encode(&name.text));
        }
    }
}

fn holds(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.start <= inner.end && inner.end <= outer.end
}

/// An editor sees every beginning of a file as it is typed, and every file with one character taken out.
#[test]
fn the_tree_of_any_half_typed_example_is_well_formed() {
    for example in Example::all() {
        let language = Language::of_path(example.file).unwrap();
        assert!(parse(example.text, language).diagnostics().is_empty());

        for (cut, character) in example.text.char_indices().step_by(7) {
            let (before, after) = example.text.split_at(cut);
            for text in [before.to_owned(), format!("{before}{}", &after[character.len_utf8()..])] {
                let syntax = parse(&text, language);
                for (position, node) in syntax.nodes().iter().enumerate() {
                    let around = node
                        .parent
                        .map_or(0..text.len(), |parent| syntax.nodes()[..position][parent].range.clone());
                    assert!(holds(&around, &node.range), "{node:?} in {text}");
                }
                for name in syntax.names() {
                    assert!(text[name.range.clone()].contains(&name.text), "{name:?} in {text}");
                }
            }
        }
    }
}

#[test]
fn the_names_in_a_family_have_their_roles() {
    use NameRole::{Action, Definition, Index, Use};

    let text = "s = {u, v}; t(s) = read(\"t.csv\"); P(i in s) = (a(i), exp(t(i))).P(u); all<a(v)>(j in s, P(j))";
    let syntax = parse(text, Language::Pepa);
    let found: Vec<_> = syntax
        .names()
        .iter()
        .map(|name| (&text[name.range.clone()], name.role))
        .collect();
    let wanted = [
        &[("s", Definition), ("u", Index), ("v", Index)][..],
        &[("t", Definition), ("s", Use)],
        &[("P", Definition), ("i", Index), ("s", Use), ("a", Action), ("i", Index)],
        &[("t", Use), ("i", Index), ("P", Use), ("u", Index)],
        &[
            ("a", Action),
            ("v", Index),
            ("j", Index),
            ("s", Use),
            ("P", Use),
            ("j", Index),
        ],
    ];
    assert_eq!(found, wanted.concat());
}
