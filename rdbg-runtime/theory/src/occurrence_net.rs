//! Occurrence nets: causality is the flow itself.

use super::closure::transitive_closure;
use super::net::{POST, PRE};
use super::violation::require;
use super::{Cycle, Net, Ppes, Relation, Set, Violation};

/// A net that meets the conditions of an occurrence net.
#[derive(Clone, Debug)]
pub struct OccurrenceNet {
    /// `<` and `#`, on the transitions.
    pub(super) relations: Ppes,
}

impl OccurrenceNet {
    /// Checks the conditions. Finiteness always holds, and safety follows from the others.
    pub fn new(net: &Net) -> Result<Self, Violation> {
        net.check_ordinary()?;
        let inhibited = net.transitions.iter().find_map(|t| {
            let place = &net.places[*t.inhibitors.keys().next()?];
            Some(format!("`{}` inhibits `{}`", place.name, t.name))
        });
        require("there must be no inhibitor arc", inhibited)?;

        let size = net.transitions.len();
        let flow: Vec<_> = net.meets(POST, PRE).pairs().collect();
        let causality = transitive_closure(size, &flow).map_err(|Cycle(cycle)| Violation {
            condition: "the flow must be acyclic",
            witness: format!("it runs in a circle through {}", net.sequence(&cycle)),
        })?;

        let name = |t: usize| &net.transitions[t].name;
        for (place, producers) in net.places.iter().zip(net.by_place(POST)) {
            let (s, one_origin) = (&place.name, "a token must have one origin (condition 1)");
            match (place.tokens, producers.as_slice()) {
                (_, &[a, b, ..]) => {
                    require(one_origin, Some(format!("`{}` and `{}` fill `{s}`", name(a), name(b))))
                }
                (1.., &[t]) => require(
                    one_origin,
                    Some(format!("`{s}` is marked, and `{}` fills it", name(t))),
                ),
                (0, []) => require(
                    "every place must descend from the initial marking (condition 2)",
                    Some(format!("`{s}` is empty, and nothing fills it")),
                ),
                _ => Ok(()),
            }?;
        }

        let prevention = Relation::new(size, []);
        let direct =
            Ppes { events: net.names(), causality, conflict: net.direct_conflict(), prevention };
        require(
            "no transition may be in conflict with itself (condition 4)",
            direct.named_conflict().within(|e| direct.causality.history(e), false),
        )?;
        Ok(OccurrenceNet { relations: direct.hereditary_closure() })
    }

    /// Whether the transitions `x` are conflict-free and left-closed.
    pub fn is_configuration(&self, x: &Set) -> bool {
        self.relations.is_configuration(x)
    }
}
