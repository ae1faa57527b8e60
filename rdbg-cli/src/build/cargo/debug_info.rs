//! The debug information of variables, which gdb needs and a profile may leave out.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use super::workspace::Workspace;
use crate::build::Target;

/// The profile of `target`, unless it is known to have variables. Only Cargo's default is, if
/// neither the manifest at the workspace's `root` nor the environment changes it.
pub fn lacking_profile<'a>(target: &'a Target, root: &Path) -> Option<&'a str> {
    let profile = match &target.member {
        Some(member) => member.profile(),
        None => target.selectors.project.profile(target.release),
    };
    let manifest = fs::read_to_string(root.join("Cargo.toml")).unwrap_or_default();
    let mut keys = manifest.lines().filter_map(|line| Some(line.split_once('=')?.0.trim()));
    let sets_debug = |name: &str| name.starts_with("CARGO_PROFILE_") && name.ends_with("_DEBUG");
    let may_lack = profile != "dev"
        || keys.any(|key| key.rsplit('.').next() == Some("debug"))
        || env::vars_os().any(|(name, _)| name.to_str().is_some_and(sets_debug));
    may_lack.then_some(profile)
}

/// The profile that this build of `target` has to add variables to.
pub(super) fn profile_to_raise<'a>(target: &'a Target, workspace: &Workspace) -> Option<&'a str> {
    target.for_gdb.then(|| lacking_profile(target, workspace.0.workspace_root.as_ref()))?
}

/// Has `cargo` build with variables in `profile`, and in that of tests, which stands for `dev`.
pub(super) fn raise(cargo: &mut Command, profile: &str) {
    for profile in [profile, "test"] {
        let profile = profile.to_uppercase().replace('-', "_");
        cargo.env(format!("CARGO_PROFILE_{profile}_DEBUG"), "2");
    }
}
