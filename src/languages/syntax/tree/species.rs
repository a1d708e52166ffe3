//! The parts of the tree that only Bio-PEPA has.

use super::{Name, TermId};

/// What a species does in a reaction, as in `(bind, 2) << A@cell`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Role {
    pub reaction: Name,
    pub stoichiometry: Option<TermId>,
    pub kind: RoleKind,
    pub transport: Option<Transport>,
    /// What follows the sign: the species' own name, perhaps with a location, and then any more locations.
    pub confinement: Vec<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RoleKind {
    Reactant,
    Product,
    Activator,
    Inhibitor,
    Modifier,
}

/// `[from -> to]`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Transport {
    pub from: Name,
    pub to: Name,
    pub is_both_ways: bool,
}

/// `location c in d : size = 2` or `species A : upper = 100`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Declaration {
    /// The location around a location, or the species and any more of its locations.
    pub names: Vec<Name>,
    pub properties: Vec<Property>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Property {
    pub name: Name,
    pub value: TermId,
}
