//! Makes the statements of the expanded file, once it is known that they are not too many.

use super::expander::{Expander, Site};
use crate::base::error;
use crate::languages::syntax::{Definition, DefinitionId, File, Name, Term};
use crate::model::Family;
use rustc_hash::FxHashMap;

impl<'a> Expander<'a> {
    /// The whole model.
    pub fn model(&mut self) -> File {
        let file = self.file;
        let top = Site::top(&file.tree);
        self.find_labels(top);
        self.find_actions(top);
        let kept: Vec<_> = file.definitions.indices().filter(|&id| self.prepare(id)).collect();
        for &statement in &file.bare {
            self.allow_for_term(top, statement);
        }
        self.require_memory();

        let mut made = file.emptied();
        for id in kept {
            let name = &file.definitions[id].name;
            match name.member.and_then(|_| self.family(&name.text)) {
                Some(family) => self.add_family(&name.text, &family, &mut made),
                None => _ = made.definitions.push(self.definition(top, id, name.clone())),
            }
        }
        for &statement in &file.bare {
            self.out.start_statement();
            made.bare.push(self.copy(top, statement));
        }
        self.fill_lists();
        self.gather_supplied();

        made.events = file.events.iter().map(|&event| self.event(top, event)).collect();
        made.is_damaged |= self.mistakes > 0;
        made.tree = std::mem::take(&mut self.out);
        made
    }

    /// A text that holds only events.
    pub fn events(&mut self, file: &'a File) -> File {
        let top = Site::top(&file.tree);
        self.find_labels(top);

        let mut made = file.emptied();
        made.events = file.events.iter().map(|&event| self.event(top, event)).collect();
        made.tree = std::mem::take(&mut self.out);
        made
    }

    /// Allows for what a definition will make, and tells whether it makes anything.
    ///
    /// A set makes nothing, and the first definition of a family makes all of it.
    fn prepare(&mut self, id: DefinitionId) -> bool {
        let file = self.file;
        let top = Site::top(&file.tree);
        let Definition { name, body, .. } = &file.definitions[id];
        if name.member.is_some() {
            let is_first = self.heads[name.text.as_str()][0] == id;
            if is_first {
                self.allow_for_members(&name.text);
                self.check_clashes(id);
            }
            self.doubt_totals(id);
            return is_first;
        }

        if !self.check_clashes(id) {
            return false;
        }
        let is_set = matches!(file.tree[*body], Term::Range(..) | Term::Set(_));
        let first = self.plain[name.text.as_str()];
        if !is_set && !self.is_set_name(&name.text) {
            self.allow_for_term(top, *body);
            return true;
        }

        if first == id {
            self.named_set(top, *body, &name.text);
        } else {
            let found = error::meaning(format!("`{}` is defined twice", name.text))
                .at(name.span, "and again here")
                .at(file.definitions[first].name.span, "first here");
            self.report(name.span, |_| found);
        }
        false
    }

    fn allow_for_members(&mut self, name: &'a str) {
        let file = self.file;
        let Some(family) = self.family(name) else { return };
        let bodies = self.heads[name].iter().map(|&id| (id, file.definitions[id].body));
        let loops: FxHashMap<_, _> = bodies
            .map(|(id, body)| (id, self.bulk(&file.tree, body).loops))
            .collect();

        for (position, member) in family.members().iter().enumerate() {
            let origin = self.origin(name, position).filter(|_| !self.has_given_up);
            if let Some(origin) = origin.filter(|own| !loops[&own.definition].is_empty()) {
                self.measuring(|expander| {
                    let site = expander.site_of(origin, member);
                    expander.allow_for_loops(site, &loops[&origin.definition]);
                });
            }
        }
    }

    fn add_family(&mut self, name: &str, family: &Family, made: &mut File) {
        let mut members = Vec::new();
        for (position, member) in family.members().iter().enumerate() {
            let Some(origin) = self.origin(name, position).filter(|_| !self.has_given_up) else {
                break;
            };
            let site = self.site_of(origin, member);
            let span = self.file.definitions[origin.definition].name.span;
            let name = Name::new(member.name.to_string(), span.bound(site.unbound));
            members.push(made.definitions.push(self.definition(site, origin.definition, name)));
        }
        made.families.insert(name.to_owned(), members);
    }

    fn definition(&mut self, site: Site<'a>, id: DefinitionId, name: Name) -> Definition {
        let written = &self.file.definitions[id];
        self.out.start_statement();
        Definition {
            name,
            body: self.copy(site, written.body),
            has_hash: written.has_hash,
        }
    }
}
