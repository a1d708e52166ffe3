//! Bio-PEPA, grouped PEPA, and GPA's plain format.

mod agreement;
mod biopepa;
mod grouped;
mod input;
mod reactions;
