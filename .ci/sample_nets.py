"""Checks that each net in a folder has the markings that its SOURCES.tsv gives."""

import csv
import json
import subprocess
import sys
from pathlib import Path


def main(rdbg: str, folder: str) -> None:
    with Path(folder, "SOURCES.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    if not rows:
        sys.exit(f"{folder}/SOURCES.tsv lists no net")
    for row in rows:
        command = [rdbg, "net", "states", "--json", str(Path(folder, row["file"]))]
        space = json.loads(subprocess.check_output(command, timeout=60))
        markings = len(space["states"])
        dead = markings - len({source for source, _, _ in space["moves"]})
        expected = int(row["reachable_markings"]), int(row["dead_markings"])
        report = f"{row['file']}: {markings} markings, {dead} dead"
        if (markings, dead) != expected:
            sys.exit(f"{report}; expected {expected}")
        print(report)


if __name__ == "__main__":
    main(*sys.argv[1:])
