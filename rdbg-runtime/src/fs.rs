//! [`std::fs`], with free functions that tell the recorder where the program calls them.
//!
//! The events come from the stand-ins for the C library's functions, which cannot know that.

use std::fs as real;
use std::io::Result;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub use ::std::fs::*;

use crate::recorder::objects::named;
use crate::recorder::{At, files};

/// Defines each function of paths to call std's, through the recorder's function if one is given.
macro_rules! located {
    ($(fn $name:ident($($path:ident: $type:ident),*) -> $result:ty $(= $whole:path)?;)*) => {$(
        #[doc = concat!("[`std::fs::", stringify!($name), "`], recorded.")]
        #[track_caller]
        pub fn $name<$($type: AsRef<Path>),*>($($path: $type),*) -> Result<$result> {
            $(let $path = $path.as_ref();)*
            let call = || real::$name($($path),*);
            named::called_from(At::caller(), located!(@call call, ($($path),*) $($whole)?))
        }
    )*};
    (@call $call:ident, $paths:tt) => { $call };
    (@call $call:ident, ($path:ident) $whole:path) => {
        || $whole(files::Path { base: None, text: $path.as_os_str().as_bytes() }, $call)
    };
}

located! {
    // How many calls these three make depends on what an earlier run has left, so each is one event.
    fn read(path: P) -> Vec<u8> = files::read_whole;
    fn read_to_string(path: P) -> String = files::read_whole;
    fn create_dir_all(path: P) -> () = files::make_folders;
    // The C library has two versions of the function behind this, so it has no stand-in.
    fn canonicalize(path: P) -> PathBuf = files::inspect;

    fn copy(from: P, to: Q) -> u64;
    fn create_dir(path: P) -> ();
    fn exists(path: P) -> bool;
    fn hard_link(original: P, link: Q) -> ();
    fn metadata(path: P) -> Metadata;
    fn read_dir(path: P) -> ReadDir;
    fn remove_dir(path: P) -> ();
    fn remove_dir_all(path: P) -> ();
    fn remove_file(path: P) -> ();
    fn rename(from: P, to: Q) -> ();
    fn symlink_metadata(path: P) -> Metadata;
}

/// [`std::fs::write`], recorded.
#[track_caller]
pub fn write<P: AsRef<Path>, C: AsRef<[u8]>>(path: P, contents: C) -> Result<()> {
    let (path, contents) = (path.as_ref(), contents.as_ref());
    named::called_from(At::caller(), || real::write(path, contents))
}

/// [`std::fs::set_permissions`], recorded.
#[track_caller]
pub fn set_permissions<P: AsRef<Path>>(path: P, permissions: Permissions) -> Result<()> {
    let path = path.as_ref();
    named::called_from(At::caller(), || real::set_permissions(path, permissions))
}
