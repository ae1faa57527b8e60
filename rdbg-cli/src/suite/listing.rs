//! Finds the tests of the executables, and what applies to each.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use rdbg_debugger::search::{Regression, Search, Shard};

use super::{Configuration, Executable, Settings, Test, regressions};
use crate::build::{self, TestExecutable};
use crate::run::harness::{self, Listed};
use crate::text;

/// The tests that the filters match, by executable and name.
#[derive(Default)]
pub struct Listing {
    pub tests: Vec<Test>,
    pub skipped: Vec<Skipped>,
    /// The regressions for these executables that no listed test has, with their tests' names.
    orphans: Vec<(PathBuf, String)>,
}

/// A test that is not searched.
pub struct Skipped {
    package: String,
    pub target: String,
    pub name: String,
    /// `ignored` for `#[ignore]`, and `skipped` for the setting.
    pub reason: &'static str,
}

impl Listing {
    /// The tests of `executables` that the harness's `arguments` select. Each is to get the `search`
    /// of the command line, whose `settings` come before the project's.
    pub fn of(
        executables: Vec<TestExecutable>,
        arguments: &[OsString],
        (search, settings): (&Search, Settings),
        configuration: &Configuration,
    ) -> Result<Listing> {
        let (mut listing, mut kept) = (Listing::default(), BTreeMap::new());
        for built in executables {
            if !kept.contains_key(&built.package) {
                kept.insert(built.package.clone(), regressions::load(&built.package_folder)?);
            }
            let launch = build::with_arguments(&built.launch, arguments.to_vec());
            // Cargo passes the filters to any other test, which may make of them what it likes.
            let has_harness = build::has_harness(&launch.executable);
            let listed = match has_harness {
                true => harness::list(&launch)?,
                false => vec![Listed { name: built.name.clone(), is_ignored: false }],
            };
            let executable = Arc::new(Executable {
                built,
                unsafe_crates: OnceLock::new(),
                plain: OnceLock::new(),
            });
            let TestExecutable { id, package, .. } = &executable.built;
            let mut regressions =
                Vec::from_iter(kept[package].iter().filter(|it| it.1.target == *id));
            for Listed { name, is_ignored } in listed {
                let own = regressions.extract_if(.., |(_, regression)| regression.test == name);
                let (regression_files, regressions) =
                    own.map(|(file, regression)| (Some(file.clone()), regression.clone())).unzip();
                let settings = settings.or(configuration.of(package, id, &name));
                if is_ignored || settings.skip == Some(true) {
                    let reason = if is_ignored { "ignored" } else { "skipped" };
                    let (package, target) = (package.clone(), id.clone());
                    listing.skipped.push(Skipped { package, target, name, reason });
                    continue;
                }
                let (most_runs, slack) = (settings.runs, settings.slack.unwrap_or(search.slack));
                listing.tests.push(Test {
                    executable: Arc::clone(&executable),
                    launch: if has_harness {
                        harness::launch_of(&launch, &name)
                    } else {
                        launch.clone()
                    },
                    name,
                    settings,
                    search: Search { most_runs, slack, regressions, ..search.clone() },
                    regression_files,
                });
            }
            listing.orphans.extend(regressions.iter().map(|it| (it.0.clone(), it.1.test.clone())));
        }
        Ok(listing)
    }

    /// Warns of the settings and the regressions that name no test. No filter may have hidden any.
    pub fn warn_of_unused(&self, configuration: &Configuration) {
        let tests =
            self.tests.iter().map(|it| [&it.executable.built.package, it.target(), &it.name]);
        let skipped = self.skipped.iter().map(|it| [&*it.package, &it.target, &it.name]);
        configuration.warn_of_unused(&Vec::from_iter(tests.chain(skipped)));
        for (file, test) in &self.orphans {
            text::warn(format_args!(
                "{} is for `{test}`, and there is no such test; correct its `test` line, or delete it",
                file.display()
            ));
        }
    }

    /// Keeps only the tests that are named as `regression` is, and has them try it first.
    pub fn narrow_to(&mut self, regression: &Regression) {
        self.skipped.clear();
        self.tests.retain(|test| test.name == regression.test);
        for test in &mut self.tests {
            test.search.regressions.insert(0, regression.clone());
            test.regression_files.insert(0, None);
        }
    }

    /// Keeps only the tests of `shard`. They are dealt out in turn, since neighbours cost alike.
    pub fn keep_shard(&mut self, shard: Shard) {
        fn deal<T>(items: &mut Vec<T>, Shard { index, count }: Shard) {
            let dealt = std::mem::take(items).into_iter().skip(index as usize);
            items.extend(dealt.step_by(count as usize));
        }
        deal(&mut self.tests, shard);
        deal(&mut self.skipped, shard);
    }
}
