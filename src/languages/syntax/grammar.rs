//! The parser that pest makes of the files in `grammar/`.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/expression.pest"]
#[grammar = "../grammar/family.pest"]
#[grammar = "../grammar/pepa.pest"]
#[grammar = "../grammar/wsccs.pest"]
#[grammar = "../grammar/biopepa.pest"]
#[grammar = "../grammar/gpepa.pest"]
#[grammar = "../grammar/event.pest"]
pub(super) struct Grammar;
