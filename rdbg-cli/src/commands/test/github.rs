//! Annotations at the lines of each cause, as workflow commands of GitHub Actions.

use std::collections::BTreeSet;
use std::env;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use anstream::adapter::strip_str;
use rdbg_debugger::history::Site;

use super::summary::{Group, Summary};
use crate::text::{count, inert};

pub struct Annotations {
    /// The folder that the paths of sites start from.
    root: PathBuf,
    /// The folder that those of annotations start from.
    repository: PathBuf,
    /// What has the runner obey commands again. No test can know it.
    token: String,
}

impl Annotations {
    /// Those for the workspace in `root`, if this is a step of GitHub Actions.
    pub fn begin(root: &Path) -> Option<Annotations> {
        env::var_os("GITHUB_ACTIONS").filter(|value| value == "true")?;
        let repository = env::var_os("GITHUB_WORKSPACE").map_or(root.to_owned(), PathBuf::from);
        Some(Annotations {
            root: root.to_owned(),
            repository: repository.canonicalize().unwrap_or(repository),
            token: format!("rdbg-{:016x}", RandomState::new().hash_one(())),
        })
    }

    /// What comes before the report, so that no message of a test's is taken for a command.
    pub fn opening(&self) -> String {
        format!("::stop-commands::{}\n", self.token)
    }

    /// What comes after it.
    pub fn closing(&self, summary: &Summary) -> String {
        let annotations = String::from_iter(summary.groups().iter().map(|it| self.annotate(it)));
        format!("::{}::\n{annotations}", self.token)
    }

    /// One annotation for each line of the cause that is in the repository. Without any, there is
    /// one where the test failed.
    fn annotate(&self, group: &Group<'_>) -> String {
        let (entry, failure) = group[0];
        let title = match group.len() as u64 - 1 {
            0 => format!("{} fails", entry.title()),
            others => format!("{} and {} fail", entry.title(), count(others, "other test")),
        };
        let mut seen = BTreeSet::new();
        let cause = failure.cause.iter().filter(|site| seen.insert(site.to_string()));
        let mut places = Vec::from_iter(cause.filter_map(|site| self.place(site)));
        if places.is_empty() {
            places
                .push(failure.site.as_ref().and_then(|site| self.place(site)).unwrap_or_default());
        }
        let message = escape(strip_str(&failure.explanation).to_string().trim_end());
        let title = escape_property(&title);
        places.iter().map(|place| format!("::error {place}title={title}::{message}\n")).collect()
    }

    /// The properties for `site`, if its file is in the repository.
    fn place(&self, site: &Site) -> Option<String> {
        let path = self.root.join(&*site.file).canonicalize().ok()?;
        let file = escape_property(&inert(path.strip_prefix(&self.repository).ok()?.display()));
        Some(format!("file={file},line={},col={},", site.line, site.column))
    }
}

fn escape(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}

fn escape_property(text: &str) -> String {
    escape(text).replace(':', "%3A").replace(',', "%2C")
}
