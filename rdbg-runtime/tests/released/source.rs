//! `rdbg::source`, as it was released.

use std::collections::BTreeMap;

use rdbg::history::{History, ObjectId, Site};
use rdbg::source::{Names, Sources};

implements!(Names: Send, Sync);
functions! { Names:
    fn new(history: &History, sources: &Sources) -> Names;
    fn of(it: &Names, history: &History, object: ObjectId) -> String;
    fn find<'s>(it: &'s Names, name: &str) -> &'s [ObjectId];
    fn find_spelling(it: &Names, spelling: &str) -> Vec<ObjectId>;
    fn objects(it: &Names) -> impl Iterator<Item = ObjectId> + '_;
    fn all(it: &Names) -> impl Iterator<Item = &str>;
}

implements!(Sources: Default, Send, Sync);
functions! { Sources:
    fn add(it: &mut Sources, files: &BTreeMap<String, String>);
    fn text<'s>(it: &'s Sources, file: &str) -> Option<&'s str>;
    fn line<'s>(it: &'s Sources, site: &Site) -> Option<&'s str>;
    fn function<'s>(it: &'s Sources, site: &Site) -> Option<&'s str>;
}
