"""Walks exported nets forward and back in pm4py: `pm4py_walk.py RDBG FILE...`.

At every step, the transitions that pm4py enables in the PNML must be the moves that
rdbg finds in the event structure. A FILE is a recording or a JSON model.
"""

import json
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pm4py
from pm4py.objects.petri_net.inhibitor_reset.semantics import InhibitorResetSemantics

WALKS = 20


def output(*command: str) -> bytes:
    return subprocess.check_output(command, timeout=60)


def check(rdbg: str, file: str, options: list[str], scratch: Path) -> None:
    model, pnml = str(scratch / "model.json"), str(scratch / "net.pnml")
    output(rdbg, "export", file, "--format", "json", "-o", model, *options)
    output(rdbg, "export", file, "--format", "pnml", "-o", pnml, *options)
    space = json.loads(output(rdbg, "net", "states", "--json", model))
    moves: list[dict[str, int]] = [{} for _ in space["states"]]
    for source, label, target in space["moves"]:
        moves[source][label] = target

    net, start, _ = pm4py.read_pnml(pnml)
    semantics = InhibitorResetSemantics()
    name = " ".join([Path(file).name, *options])
    steps = {False: 0, True: 0}
    for seed in range(WALKS):
        choose = random.Random(seed).choice
        state, marking = 0, start
        # Going forward again matters out of order, where it refills holes.
        for backward in (False, True, False):
            while True:
                transitions = semantics.enabled_transitions(net, marking)
                enabled = {transition.label: transition for transition in transitions}
                if enabled.keys() != moves[state].keys():
                    sys.exit(
                        f"{name}: at {space['states'][state]} pm4py enables "
                        f"{sorted(enabled)}, and rdbg {sorted(moves[state])}"
                    )
                onward = sorted(t for t in enabled if t.startswith("~") == backward)
                if not onward:
                    break
                label = choose(onward)
                state = moves[state][label]
                marking = semantics.execute(enabled[label], net, marking)
                steps[backward] += 1
    if steps[False] == 0 or (options and steps[True] == 0):
        sys.exit(f"{name}: the walk went nowhere")
    print(f"{name}: agreed on {steps[False]} steps forward and {steps[True]} back")


def main(rdbg: str, *files: str) -> None:
    # These nets have no final marking, which pm4py expects of a process.
    warnings.filterwarnings("ignore", message=".*final marking")
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            for options in ([], ["--undo", "out-of-order"]):
                check(rdbg, file, options, Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
