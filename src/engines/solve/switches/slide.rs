//! A threshold along which the state slides.

use super::catalogue::SwitchId;

/// A switch on the same threshold as the one that leads a slide, as `I <= 50` is on that of `I > 50`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Member {
    pub switch: SwitchId,
    /// Whether it holds on the same side as the leader.
    pub agrees: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Slide {
    /// The first is the leader.
    pub members: Vec<Member>,
    /// Whether the switch acts on its gap only through another count, as distancing acts on cases through the exposed.
    /// It then sets the gap's acceleration, and the state closes in by ever smaller swings.
    pub is_delayed: bool,
}

impl Slide {
    pub fn direct(members: Vec<Member>) -> Self {
        Self {
            members,
            is_delayed: false,
        }
    }

    pub fn leader(&self) -> SwitchId {
        self.members[0].switch
    }
}
