# What the scripts that run published crates' tests share. They source it in the repository's root.
#
# RDBG names the rdbg to use, and WORK a folder that keeps builds and logs.

if [ -z "${RDBG:-}" ]; then
    cargo build --quiet --release --package rdbg-cli
    RDBG=$PWD/target/release/rdbg
fi
# Outside the repository, or Cargo would take each crate for a stray member of its workspace.
if [ -z "${WORK:-}" ]; then
    WORK=$(mktemp -d)
    trap 'rm -rf "$WORK"' EXIT
fi
# A crate's own rust-toolchain.toml may name one that is too old, or not installed.
! command -v rustup >/dev/null || RUSTUP_TOOLCHAIN=$(rustup show active-toolchain | cut -d' ' -f1)
export RUSTUP_TOOLCHAIN

# Copies the published source of a crate to $WORK/NAME-VERSION.
fetch() {
    local name=$1 version=$2 probe=$WORK/probe
    [ ! -d "$WORK/$name-$version" ] || return 0
    rm -rf "$probe"
    cargo new --quiet --lib --vcs none "$probe"
    echo "$name = \"=$version\"" >>"$probe/Cargo.toml"
    (cd "$probe" && cargo vendor --quiet --versioned-dirs >/dev/null)
    mv "$probe/vendor/$name-$version" "$WORK"
}

# The selector of each test executable of the package here, one a line.
selectors() {
    cargo metadata --no-deps --format-version 1 | python3 -c '
import json, sys
for target in json.load(sys.stdin)["packages"][0]["targets"]:
    if target["test"] and target["kind"] in (["lib"], ["test"]):
        print("--lib" if target["kind"] == ["lib"] else "--test=" + target["name"])'
}

# Each test's name and result in a log.
results() { grep -aoE '^test .* \.\.\. (ok|FAILED)' "$1" | sort || true; }
passed() { results "$1" | grep -c 'ok$' || true; }
