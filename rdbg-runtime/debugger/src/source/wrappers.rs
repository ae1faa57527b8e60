//! Objects inside wrappers. The source calls every lock of a `struct Shared<T>(RwLock<T>)` just
//! `self.0`, and only the callers of its methods know which one is `sessions`.

use rustc_hash::FxHashMap;

use super::Sources;
use super::index::Naming;
use crate::history::{History, ObjectId, Stack};

/// How many of an object's operations have a say in its name.
const CONSULTED: u8 = 8;

/// What the field `member` adds to the name of its wrapper, unless it is a name of its own.
pub(super) fn part(member: &str) -> Option<String> {
    match member {
        "0" | "inner" | "raw" => Some(String::new()),
        _ => member.parse::<u32>().ok().map(|index| format!(".{index}")),
    }
}

/// The best name that the callers have for each object that is used through a wrapper.
pub(super) fn callers_names(history: &History, sources: &Sources) -> FxHashMap<ObjectId, Naming> {
    let mut names = FxHashMap::<ObjectId, Naming>::default();
    let part_at = |site| sources.user(history.site(site))?.within_self.clone();
    let mut with_stacks =
        history.exemplars().filter(|event| history.stack(event.id).id().is_some());
    if !with_stacks.any(|event| event.site.and_then(part_at).is_some()) {
        return names;
    }
    let (mut consulted, mut by_stack) = (vec![0; history.objects().count()], FxHashMap::default());
    for event in history.events().map(|event| history.event(event)) {
        let Some((object, site)) = event.object.zip(event.site) else { continue };
        // A release has the site of its lock, but the stack of its drop.
        if consulted[object.index()] == CONSULTED || event.kind.drops_guard() {
            continue;
        }
        let stack = history.stack(event.id);
        let Some(id) = stack.id() else { continue };
        consulted[object.index()] += 1;
        let naming = by_stack
            .entry((id, site))
            .or_insert_with(|| callers_name(sources, stack, part_at(site)?));
        if let Some(naming) = naming
            && names.get(&object).is_none_or(|known| naming.quality < known.quality)
        {
            names.insert(object, naming.clone());
        }
    }
    names
}

/// Follows `self` out through `stack`, to the first caller that has another name for it.
fn callers_name(sources: &Sources, mut stack: Stack<'_>, mut part: String) -> Option<Naming> {
    let mut frame = stack.next()?;
    loop {
        // A closure has the `self` of the method around it, which may be further out.
        let path = frame.function.split("::{").next()?;
        if frame.is_closure() && !sources.is_async(frame.site.as_ref()?) {
            stack.find(|outer| *outer.function == *path)?;
        }
        let method = sources.function(frame.site.as_ref()?)?.rsplit("::").next()?;
        frame = stack.next()?;
        let naming = sources.receiver(frame.site.as_ref()?, method)?;
        let Some(outer) = &naming.within_self else {
            let (name, spelling) = (naming.name.clone() + &part, naming.spelling.clone() + &part);
            return Some(Naming { name, spelling, ..naming.clone() });
        };
        part.insert_str(0, outer);
    }
}
