"""Has gdb show what a pointer, a lock or an atomic holds, and not the recorder's state in it."""

import gdb

LOCKS = ("Mutex", "RwLock")
GUARDS = ("MutexGuard", "RwLockWriteGuard", "RwLockReadGuard")


def names(value):
    """The crate of the type of `value`, and that type's own name."""
    path = (value.type.strip_typedefs().name or "").split("<")[0].split("::")
    return path[0], path[-1]


def fields(value):
    return [it for it in value.type.strip_typedefs().fields() if not it.artificial]


def innermost(value):
    """The one thing inside cells, `NonNull`s and the like."""
    while value.type.strip_typedefs().code == gdb.TYPE_CODE_STRUCT:
        value = value[fields(value)[0]]
    return value


def target(pointer):
    """What a thin `pointer` leads to. A wide one is a struct, which has no such thing."""
    return pointer.dereference() if pointer.type.code == gdb.TYPE_CODE_PTR else None


def contents(value):
    """What one of the recorded types points to or holds, if it is no more than a way to that."""
    crate, name = names(value)
    if crate == "rdbg" and name == "Arc":
        return target(value["pointer"]["pointer"])
    if crate == "rdbg" and name in LOCKS:
        return value["real"]["data"]["value"]
    if crate == "lock_api" and name in LOCKS:
        return value["data"]["value"]
    if crate == "tokio" and name in LOCKS:
        return value["c"]["value"]
    if crate == "rdbg" and name in GUARDS:
        real = value["real"][fields(value["real"])[0]]["__0"]
        if name == "RwLockReadGuard":
            return target(real["data"]["pointer"])
        return real["lock"]["data"]["value"]
    if crate in ("rdbg", "core", "std") and name.startswith("Atomic"):
        number = innermost(value)
        return number != 0 if name == "AtomicBool" else number
    return None


class Shown:
    def __init__(self, text_or_value):
        self._shown = text_or_value

    def to_string(self):
        return self._shown


def printer(value):
    crate, name = names(value)
    try:
        # Rust's own printers fail half-way on a string or a collection of which a part is missing.
        if (crate.startswith("&") or crate in ("alloc", "std")) and value.is_optimized_out:
            return Shown("<optimized out>")
        inner = contents(value)
        if inner is not None:
            inner.fetch_lazy()
            return Shown(inner)
    except (gdb.error, IndexError):
        return None
    return Shown(name + " {..}") if crate == "rdbg" else None


class Inside(gdb.Function):
    """$inside(VALUE): what Rust's `.` or `[]` would reach through pointers, locks and vectors."""

    def invoke(self, value):
        for _ in range(8):
            inner = target(value) if value.type.code == gdb.TYPE_CODE_PTR else contents(value)
            if inner is None:
                break
            value = inner
        if names(value) == ("alloc", "Vec"):
            element, length = value.type.template_argument(0), int(value["len"])
            start = innermost(value["buf"]).cast(element.pointer())
            return start.dereference().cast(element.array(length - 1))
        return value


gdb.current_progspace().pretty_printers.insert(0, printer)
Inside("inside")
