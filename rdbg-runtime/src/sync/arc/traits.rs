//! The traits of std's `Arc` that leave the counts alone.

use std::borrow::{Borrow, Cow};
use std::cmp::Ordering;
use std::error::Error;
use std::ffi::{CStr, CString, OsStr, OsString};
use std::fmt;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io::{self, IoSlice, IoSliceMut, Read, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync as real;

use super::Arc;

impl<T: ?Sized> Unpin for Arc<T> {}
impl<T: ?Sized + RefUnwindSafe> UnwindSafe for Arc<T> {}

macro_rules! conversions {
    ($([$($generics:tt)*] $source:ty => $target:ty,)*) => {$(
        impl<$($generics)*> From<$source> for Arc<$target> {
            #[inline]
            #[track_caller]
            fn from(source: $source) -> Self {
                Arc::born(real::Arc::<$target>::from(source))
            }
        }
    )*};
}

conversions! {
    [T] T => T,
    [T: ?Sized] Box<T> => T,
    [T: Clone] &[T] => [T],
    [T: Clone] &mut [T] => [T],
    [T, const N: usize] [T; N] => [T],
    [T] Vec<T> => [T],
    [] &str => str,
    [] &mut str => str,
    [] String => str,
    [] &CStr => CStr,
    [] &mut CStr => CStr,
    [] CString => CStr,
    [] &OsStr => OsStr,
    [] &mut OsStr => OsStr,
    [] OsString => OsStr,
    [] &Path => Path,
    [] &mut Path => Path,
    [] PathBuf => Path,
}

impl<'a, B: ToOwned + ?Sized> From<Cow<'a, B>> for Arc<B>
where
    Arc<B>: From<&'a B> + From<B::Owned>,
{
    #[track_caller]
    fn from(source: Cow<'a, B>) -> Self {
        match source {
            Cow::Borrowed(borrowed) => Arc::from(borrowed),
            Cow::Owned(owned) => Arc::from(owned),
        }
    }
}

impl From<Arc<str>> for Arc<[u8]> {
    fn from(text: Arc<str>) -> Self {
        Arc::wrap(Arc::into_real(text).into())
    }
}

impl<T, const N: usize> TryFrom<Arc<[T]>> for Arc<[T; N]> {
    type Error = Arc<[T]>;

    fn try_from(slice: Arc<[T]>) -> Result<Self, Arc<[T]>> {
        Arc::into_real(slice).try_into().map(Arc::wrap).map_err(Arc::wrap)
    }
}

impl<T> FromIterator<T> for Arc<[T]> {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Arc::born(real::Arc::from_iter(items))
    }
}

macro_rules! defaults {
    ($([$($generics:tt)*] $target:ty),*) => {$(
        impl<$($generics)*> Default for Arc<$target> {
            #[inline]
            #[track_caller]
            fn default() -> Self {
                Arc::born(real::Arc::default())
            }
        }
    )*};
}

defaults!([T: Default] T, [T] [T], [] str, [] CStr);

impl<T: ?Sized> Default for Pin<Arc<T>>
where
    Arc<T>: Default,
{
    #[track_caller]
    fn default() -> Self {
        // SAFETY: the value is new, or else empty, so no unpinned handle can move it.
        unsafe { Pin::new_unchecked(Arc::default()) }
    }
}

impl<T: ?Sized> AsRef<T> for Arc<T> {
    fn as_ref(&self) -> &T {
        self
    }
}

impl<T: ?Sized> Borrow<T> for Arc<T> {
    fn borrow(&self) -> &T {
        self
    }
}

/// Methods that compare through std's, which skips a value's comparison with itself where it may.
macro_rules! comparisons {
    ($trait:ident: $($method:ident -> $result:ty),*) => {
        #[allow(clippy::partialeq_ne_impl, reason = "a value may have its own `ne`")]
        impl<T: ?Sized + $trait> $trait for Arc<T> {$(
            #[inline]
            fn $method(&self, other: &Self) -> $result {
                $trait::$method(&*Arc::real(self), &*Arc::real(other))
            }
        )*}
    };
}

comparisons!(PartialEq: eq -> bool, ne -> bool);
comparisons!(Eq:);
comparisons!(PartialOrd: partial_cmp -> Option<Ordering>, lt -> bool, le -> bool, gt -> bool, ge -> bool);
comparisons!(Ord: cmp -> Ordering);

impl<T: ?Sized + Hash> Hash for Arc<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        T::hash(self, state);
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized> fmt::Pointer for Arc<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&*Arc::real(self), f)
    }
}

impl<T: ?Sized + Error> Error for Arc<T> {
    #[expect(deprecated)]
    fn cause(&self) -> Option<&dyn Error> {
        T::cause(self)
    }

    fn source(&self) -> Option<&(dyn Error + 'static)> {
        T::source(self)
    }
}

impl<T: ?Sized + AsFd> AsFd for Arc<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        T::as_fd(self)
    }
}

impl<T: AsRawFd> AsRawFd for Arc<T> {
    fn as_raw_fd(&self) -> RawFd {
        T::as_raw_fd(self)
    }
}

macro_rules! through_file {
    ($trait:ident: $($method:ident($($name:ident: $type:ty)?) -> $result:ty),*) => {
        impl $trait for Arc<File> {$(
            fn $method(&mut self $(, $name: $type)?) -> io::Result<$result> {
                <&File>::$method(&mut &**self $(, $name)?)
            }
        )*}
    };
}

through_file!(Read:
    read(buffer: &mut [u8]) -> usize,
    read_vectored(buffers: &mut [IoSliceMut<'_>]) -> usize,
    read_to_end(buffer: &mut Vec<u8>) -> usize,
    read_to_string(buffer: &mut String) -> usize
);
through_file!(Write:
    write(buffer: &[u8]) -> usize,
    write_vectored(buffers: &[IoSlice<'_>]) -> usize,
    flush() -> ()
);
through_file!(Seek: seek(position: SeekFrom) -> u64, stream_position() -> u64);
