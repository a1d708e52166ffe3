//! Breaks a long expression into lines.

/// Where an expression may be broken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Breaks {
    /// Before any `+` or `-`, or after a comma.
    Anywhere,
    /// Only before a `+` or `-` that is in no bracket.
    AtTheTop,
}

/// A place where the current line could end.
#[derive(Clone, Copy)]
struct Place {
    offset: usize,
    /// The brackets that are open there.
    depth: i32,
    /// The width of the line up to there.
    width: usize,
}

/// Breaks `text` in as few brackets as can be, so that `measure` of each line is within `room`.
pub(super) fn wrap(text: &str, room: usize, breaks: Breaks, measure: fn(&str) -> usize) -> Vec<&str> {
    let mut lines = Vec::new();
    let mut line_start = 0;
    let mut places: Vec<Place> = Vec::new();
    let mut width = 0;
    let mut measured = 0;
    let mut depth = 0;

    for (offset, character) in text.char_indices().chain([(text.len(), '\n')]) {
        match character {
            '(' | '{' => depth += 1,
            ')' | '}' => depth -= 1,
            _ => {}
        }
        if !may_break(text, offset, depth, breaks) {
            continue;
        }
        width += measure(&text[measured..offset]);
        measured = offset;

        while width > room
            && let Some(best) = best_place(&places, room)
        {
            let end = places[best];
            lines.push(text[line_start..end.offset].trim());
            line_start = end.offset;
            width -= end.width;
            places.drain(..=best);
            for later in &mut places {
                later.width -= end.width;
            }
        }
        places.push(Place { offset, depth, width });
    }
    lines.push(text[line_start..].trim());
    lines
}

fn may_break(text: &str, offset: usize, depth: i32, breaks: Breaks) -> bool {
    let (before, after) = text.split_at(offset);
    let is_sum = after.starts_with(" + ") || after.starts_with(" - ");
    after.is_empty()
        || match breaks {
            Breaks::Anywhere => is_sum || before.ends_with(", "),
            Breaks::AtTheTop => is_sum && depth == 0,
        }
}

/// The last of the shallowest places, unless that would leave the line less than a third full.
fn best_place(places: &[Place], room: usize) -> Option<usize> {
    (0..places.len())
        .rev()
        .min_by_key(|&at| (places[at].width < room / 3, places[at].depth))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_outside_brackets_is_preferred_to_a_fuller_line() {
        let text = "aaaa + bbbb + (cc + dd + ee) + f";
        assert_eq!(
            wrap(text, 22, Breaks::Anywhere, str::len),
            ["aaaa + bbbb", "+ (cc + dd + ee) + f"]
        );
        assert_eq!(wrap("(aaaa + bbbb)", 8, Breaks::AtTheTop, str::len), ["(aaaa + bbbb)"]);
    }
}
