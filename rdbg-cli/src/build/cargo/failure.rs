//! Finds a way to build a program that compiles plainly, but not against the facade.

use std::collections::BTreeSet;

use anyhow::Result;

use super::exemptions::Exemptions;
use crate::build::units::{Source, Unit};

/// Each try is a build, so the search for unrecorded crates ends after this many.
const TRIES: usize = 8;

/// Exemptions with which the program does build, starting from the user's and the `failed` units.
/// `build` gives the units that fail with some exemptions, or nothing if it succeeds.
pub fn way_past(
    users: &Exemptions,
    mut failed: Vec<Unit>,
    mut build: impl FnMut(&Exemptions) -> Result<Option<Vec<Unit>>>,
) -> Result<Option<Exemptions>> {
    // The real crates come first, since with them everything is still recorded.
    let is_adapted = |unit: &Unit| matches!(unit.source, Source::StandIn | Source::Hooked);
    let adapted = names(with_dependencies(&failed).filter(is_adapted));
    if !adapted.is_empty() {
        let exemptions = Exemptions { real: &users.real | &adapted, ..users.clone() };
        if build(&exemptions)?.is_none() {
            return Ok(Some(exemptions));
        }
    }

    let mut exemptions = users.clone();
    for _ in 0..TRIES {
        // With the executable unrecorded there would be nothing left to debug.
        if failed.iter().any(|unit| unit.is_executable) {
            break;
        }
        let mut more = &names(failed.iter().cloned()) - &exemptions.unrecorded;
        if more.is_empty() {
            // What still fails must be exchanging std's types with a dependency.
            more = &names(with_dependencies(&failed)) - &exemptions.unrecorded;
        }
        if more.is_empty() {
            break;
        }
        exemptions.unrecorded.extend(more);
        match build(&exemptions)? {
            None => return Ok(Some(exemptions)),
            Some(units) => failed = units,
        }
    }
    Ok(None)
}

fn with_dependencies(units: &[Unit]) -> impl Iterator<Item = Unit> {
    units.iter().flat_map(|unit| unit.with_dependencies(|_| true))
}

fn names(units: impl Iterator<Item = Unit>) -> BTreeSet<String> {
    units.filter(|unit| unit.source != Source::Runtime).map(|unit| unit.name).collect()
}
