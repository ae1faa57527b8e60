//! Gives each object one name from the source, and tells equal names apart.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::index::{Naming, Quality, named};
use super::{Sources, wrappers};
use crate::history::{Class, History, Object, ObjectId};
use rdbg_format::NameFrom;

/// The names of a history's objects.
pub struct Names {
    groups: IndexMap<String, Group>,
    /// Each object's group, and its position there.
    places: Vec<Option<(u32, u32)>>,
}

/// The objects that share a name. If there are several, they are `name#1`, `name#2` and so on.
#[derive(Default)]
struct Group {
    members: Vec<ObjectId>,
    /// What else the source calls them.
    spellings: BTreeSet<String>,
}

impl Names {
    /// Names the objects of `history`.
    pub fn new(history: &History, sources: &Sources) -> Names {
        let mut names = Names { groups: IndexMap::new(), places: Vec::new() };
        // A million objects from one loop are named once.
        let mut group_of = FxHashMap::default();
        let callers_names = wrappers::callers_names(history, sources);
        for id in history.objects() {
            let (object, callers_name) = (history.object(id), callers_names.get(&id));
            let is_named = object.absorbed_by.is_none()
                && matches!(object.class.row().name, NameFrom::Source(_) | NameFrom::Given(_));
            let place = is_named.then(|| {
                let group = *group_of
                    .entry((
                        object.class,
                        object.birth,
                        object.uses,
                        object.stream,
                        history.given_name(object),
                        callers_name.map(|naming| &naming.spelling),
                    ))
                    .or_insert_with(|| names.group_for(history, sources, object, callers_name));
                names.groups[group].members.push(id);
                (group as u32, names.groups[group].members.len() as u32)
            });
            names.places.push(place);
        }
        names
    }

    fn group_for(
        &mut self,
        history: &History,
        sources: &Sources,
        object: &Object,
        callers_name: Option<&Naming>,
    ) -> usize {
        let given = match (object.class.row().name, history.given_name(object)) {
            (NameFrom::Given(suffix), Some(name)) => Some(format!("{name}{suffix}")),
            _ => object.stream.map(|stream| stream.name().into()),
        };
        if let Some(name) = given {
            let entry = self.groups.entry(name);
            let group = entry.index();
            entry.or_default();
            return group;
        }
        let birth = object.birth.map(|site| history.site(site));
        let uses = object.uses.iter().flatten().map(|&site| history.site(site));
        let uses = uses.filter_map(|site| match &*site.name {
            "" if object.class == Class::Plain => sources.accessed(site).cloned(),
            "" => sources.user(site).cloned(),
            name => Some(named(Quality::Static, name.into())),
        });
        let owner = birth.and_then(|site| sources.owner(site)).cloned();
        let namings: Vec<_> = owner.into_iter().chain(uses).chain(callers_name.cloned()).collect();
        // What a wrapper calls its inside comes last, once a caller has a name for it.
        let is_inside = |name: &str| {
            callers_name.is_some()
                && namings.iter().any(|it| it.within_self.is_some() && it.name == name)
        };
        let best = namings.iter().min_by_key(|naming| (is_inside(&naming.name), naming.quality));
        let mut name =
            best.map_or_else(|| object.class.row().noun.to_owned(), |naming| naming.name.clone());
        // The name of a `LazyLock<Mutex<_>>` is wanted for the value inside.
        let line = birth.and_then(|site| sources.line(site)).unwrap_or("");
        if object.class == Class::Once && (line.contains("Mutex<") || line.contains("RwLock<")) {
            name.push_str(".once");
        }
        let suffix = match object.class.row().name {
            NameFrom::Source(suffix) if best.is_some() => suffix,
            _ => "",
        };
        name.push_str(suffix);
        let entry = self.groups.entry(name);
        let group = entry.index();
        entry
            .or_default()
            .spellings
            .extend(namings.into_iter().flat_map(|it| [it.name + suffix, it.spelling + suffix]));
        group
    }

    /// The name of `object`.
    pub fn of(&self, history: &History, object: ObjectId) -> String {
        let place = self.places.get(object.index()).copied().flatten();
        let group = place.and_then(|it| Some((self.groups.get_index(it.0 as usize)?, it.1)));
        let Object { class, thread, .. } = history.object(object);
        match (group, class.row().name, thread) {
            (Some(((name, group), _)), ..) if group.members.len() == 1 => name.clone(),
            (Some(((name, _), number)), ..) => format!("{name}#{number}"),
            (None, NameFrom::Thread(suffix), Some(thread)) => format!("{thread}{suffix}"),
            (None, ..) => class.row().noun.to_owned(),
        }
    }

    /// The objects that have exactly this name, with or without a number.
    pub fn find(&self, name: &str) -> &[ObjectId] {
        let numbered = name.rsplit_once('#').and_then(|(name, number)| {
            let index = number.parse::<usize>().ok()?.checked_sub(1)?;
            self.groups.get(name)?.members.get(index..=index)
        });
        numbered.or_else(|| Some(&self.groups.get(name)?.members)).unwrap_or_default()
    }

    /// The objects that the source also spells like this somewhere.
    pub fn find_spelling(&self, spelling: &str) -> Vec<ObjectId> {
        let groups = self.groups.values().filter(|group| group.spellings.contains(spelling));
        let mut objects: Vec<_> = groups.flat_map(|group| &group.members).copied().collect();
        objects.sort_unstable();
        objects
    }

    /// The objects that have names, equal names together.
    pub fn objects(&self) -> impl Iterator<Item = ObjectId> + '_ {
        self.groups.values().flat_map(|group| &group.members).copied()
    }

    /// Every name, without numbers.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.groups.keys().map(String::as_str)
    }
}
