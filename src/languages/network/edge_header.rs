//! Tells the titles and the header of an edge list from its edges, and finds the two columns that hold the nodes.

use crate::base::{Diagnostic, Row, Sheet, warning};

/// The usual headings of an edge's two ends, which are found wherever their columns stand.
const ENDS: [[&str; 2]; 6] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["ego", "alter"],
    ["node1", "node2"],
];
const HEADINGS: &str = "source target from to src dst dest destination node vertex id weight ego alter person \
    individual contact u v i j head tail name origin sender receiver recipient donor parent child case participant";
/// Two words share a stem if they start or end with this many of the same letters.
const STEM: usize = 4;
/// The most lines above the edges that are taken for titles and a header.
const MOST_HEADERS: usize = 3;
/// The form of the edges is judged from this many.
const SAMPLE: usize = 1000;

pub(super) struct Header {
    /// How many rows stand above the edges.
    pub rows: usize,
    /// The columns of the two nodes. Nothing means the first two cells that are filled.
    pub columns: Option<[usize; 2]>,
    pub warnings: Vec<Diagnostic>,
}

fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok()
}

fn is_known(cell: &str) -> bool {
    let lower = cell.to_lowercase();
    let stem = lower.trim_end_matches(|c: char| c.is_ascii_digit() || "_ .".contains(c));
    HEADINGS.split_whitespace().any(|heading| {
        stem == heading || heading.len() > 3 && stem.starts_with(heading) && stem.len() <= heading.len() + 5
    })
}

/// As `infector` and `infectee` do, or `a_node` and `b_node`, or `V1` and `V2`.
fn share_a_stem(one: &str, other: &str) -> bool {
    let same = |(a, b): &(char, char)| a.eq_ignore_ascii_case(b);
    let start = one.chars().zip(other.chars()).take_while(same).count();
    let end = one.chars().rev().zip(other.chars().rev()).take_while(same).count();
    !is_number(one) && (start >= STEM || end >= STEM || differ_by_number(one, other))
}

fn differ_by_number(one: &str, other: &str) -> bool {
    one.trim_end_matches(char::is_numeric) == other.trim_end_matches(char::is_numeric)
}

/// The columns that a header names or leaves after its index, unless they are simply the first two.
fn columns_under(headings: &[&str]) -> Option<[usize; 2]> {
    let place = |wanted: &str| headings.iter().position(|heading| heading.eq_ignore_ascii_case(wanted));
    let named = ENDS.iter().find_map(|[one, other]| Some([place(one)?, place(other)?]));
    let index = headings
        .iter()
        .take_while(|heading| heading.is_empty() || **heading == "index")
        .count();
    named
        .or((headings.len() >= index + 2).then_some([index, index + 1]))
        .filter(|&columns| columns != [0, 1])
}

/// Whether the rows count up from 0 or 1 in a first column, before two cells that `is_node` admits.
fn has_bare_index<'s>(rows: impl Iterator<Item = Row<'s>> + Clone, is_node: impl Fn(&str) -> bool) -> bool {
    [0, 1].into_iter().any(|first: usize| {
        rows.clone()
            .take(SAMPLE)
            .enumerate()
            .all(|(at, row)| match row.cells().take(3).collect::<Vec<_>>()[..] {
                [index, one, other] => index.parse() == Ok(first + at) && is_node(one) && is_node(other),
                _ => false,
            })
    })
}

fn is_numbered(edge: Row) -> bool {
    edge.filled_cells().take(2).filter(|name| is_number(name)).count() == 2
}

/// Whether the nodes are numbers, after any titles.
fn are_numbered<'s>(rows: impl Iterator<Item = Row<'s>> + Clone) -> bool {
    rows.clone().skip(MOST_HEADERS).take(SAMPLE).all(is_numbered) && rows.take(MOST_HEADERS).any(is_numbered)
}

enum Verdict {
    Header,
    Edge,
    /// Its names never come again, but nothing else speaks against it.
    Doubtful,
}

fn judge<'s>(row: Row<'s>, later: impl Iterator<Item = Row<'s>> + Clone) -> Verdict {
    let names: Vec<_> = row.filled_cells().take(2).collect();
    let sample = later.clone().take(SAMPLE);
    // Only a header leaves a column empty that every edge fills, whatever it calls the others.
    let is_first_empty = |row: Row| row.cells().next() == Some("");
    let is_marked =
        !row.text.starts_with('\t') || sample.clone().all(|edge| edge.cells().count() == row.cells().count());
    if is_first_empty(row) && is_marked && sample.clone().next().is_some() && !sample.clone().any(is_first_empty) {
        return Verdict::Header;
    }
    if later
        .flat_map(|edge| edge.filled_cells().take(3))
        .any(|name| names.contains(&name))
    {
        return Verdict::Edge;
    }

    let above_numbers = are_numbered(sample.clone());
    // Among `n3` and `n4`, the names `n1` and `n2` are two more nodes.
    let mut nodes = sample.clone().flat_map(|edge| edge.filled_cells().take(2));
    let is_like_a_node = nodes.any(|node| names.iter().all(|name| differ_by_number(node, name)));
    let has_own_stem = matches!(names[..], [one, other] if share_a_stem(one, other) && !is_like_a_node);
    let is_known = (names.iter().all(|name| is_known(name)) || names_both_ends(row)) && !is_like_a_node;

    if is_known || has_own_stem || above_numbers && !names.iter().any(|name| is_number(name)) {
        Verdict::Header
    } else if above_numbers && is_numbered(row) && names != ["0", "1"] || sample.count() == 0 {
        Verdict::Edge
    } else {
        Verdict::Doubtful
    }
}

impl Header {
    pub fn find(sheet: Sheet) -> Self {
        let mut header = Self {
            rows: 0,
            columns: None,
            warnings: Vec::new(),
        };
        if has_bare_index(sheet.rows(), |cell| !cell.is_empty() && !is_number(cell)) {
            let found = warning("the first column counts the rows, so it is taken as an index");
            header.warnings.extend(
                sheet
                    .rows()
                    .next()
                    .map(|row| sheet.point(found, row.text, "the nodes follow it")),
            );
            header.columns = Some([1, 2]);
            return header;
        }

        // A tree with whole weights looks the same, so the file is read as it stands.
        if has_bare_index(sheet.rows(), |cell| cell.parse::<u64>().is_ok()) {
            let found = warning("the first column counts the rows, but is taken as a node, since there is no header")
                .help("if it is a row index, add the header `,source,target`");
            header.warnings.extend(
                sheet
                    .rows()
                    .next()
                    .map(|row| sheet.point(found, row.text, "the first edge")),
            );
        }

        let mut rows = sheet.rows();
        while let Some(row) = rows.next().filter(|_| header.rows < MOST_HEADERS) {
            // A title can stand above a header, and is then not judged as an edge.
            let is_title = || rows.clone().next().is_some_and(names_both_ends);
            match judge(row, rows.clone()) {
                Verdict::Doubtful if is_title() => header.leave_out(sheet, row, None),
                Verdict::Header => {
                    header.leave_out(sheet, row, columns_under(&row.headings(rows.clone())));
                    // Only above numbers can a further line be told from an edge, as one of units can.
                    let is_last = row.filled_cells().take(2).all(is_known) && !are_numbered(rows.clone());
                    if is_last || header.columns.is_some() {
                        break;
                    }
                }
                Verdict::Doubtful if header.rows == 0 => {
                    let found = warning("this line is taken as an edge, though its nodes appear nowhere else")
                        .help("if it is a header, start it with `#`");
                    header.warnings.push(sheet.point(found, row.text, "kept"));
                    break;
                }
                Verdict::Doubtful | Verdict::Edge => break,
            }
        }
        header
    }

    fn leave_out(&mut self, sheet: Sheet, row: Row, columns: Option<[usize; 2]>) {
        self.rows += 1;
        self.columns = columns;
        let found = warning("this line is taken as a header, not an edge");
        self.warnings.push(match columns {
            Some([one, other]) => sheet.point(
                found,
                row.text,
                &format!("the nodes are in columns {} and {}", one + 1, other + 1),
            ),
            None => sheet.point(found.help("start it with `#` to silence this"), row.text, "left out"),
        });
    }
}

fn names_both_ends(row: Row) -> bool {
    ENDS.iter().any(|ends| {
        ends.iter()
            .all(|end| row.cells().any(|cell| cell.eq_ignore_ascii_case(end)))
    })
}
