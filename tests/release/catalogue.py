"""Runs the named cases of released behaviour. They use the documented interface and nothing else.

    python tests/release/catalogue.py --exact OUT.npz        # many episodes, pictures, real files
    python tests/release/catalogue.py --compare A.npz B.npz  # arrays of A that differ in B by a bit
    python tests/release/catalogue.py --pin                  # adds new cases to pins.npz

`--exact` before and after a change shows, on one computer, that it moved no bit. It needs the extra
`rl`. Run `--pin` with the Python of the release that the new cases belong to.

A case takes a multiplier on its number of episodes, which is 1 for the pins.
"""

import argparse
import sys
from contextlib import chdir
from pathlib import Path

import cases_a5afbce
import cases_fbeb05e
import named_arrays
import numpy as np
from run_cases import SHARED_DATA

HERE = Path(__file__).resolve().parent
PINS = HERE / "pins.npz"
EXACT_SCALE = 40
CASES = cases_a5afbce.CASES | cases_fbeb05e.CASES


def play(case, scale=1):
    # Files are named by relative paths, since a summary holds the name of its source.
    with chdir(HERE / "inputs"):
        arrays = named_arrays.flatten(case(scale))
    return {name: array for name, array in arrays.items() if not name.endswith("package_version")}


def write_exact(path):
    cases = CASES | cases_a5afbce.EXACT_CASES | cases_fbeb05e.EXACT_CASES
    if SHARED_DATA.is_dir():
        cases |= cases_a5afbce.REAL_CASES | cases_fbeb05e.REAL_CASES
    played = {name: play(case, EXACT_SCALE) for name, case in cases.items()}
    named_arrays.save(path, played, compressed=False)
    print(f"{len(cases)} cases are in {path}")


def add_pins():
    """A case that is pinned already keeps its values."""
    pins = named_arrays.load(PINS) if PINS.exists() else {}
    for name in (each for each in CASES if each not in pins):
        arrays = named_arrays.thinned(play(CASES[name]))
        pins[name] = {
            key: each.astype(np.float32) if each.dtype.kind == "f" else each
            for key, each in arrays.items()
        }
        print(f"Pinned {name}")
    named_arrays.save(PINS, pins)


def compare_files(before, after):
    old, new = named_arrays.load(before), named_arrays.load(after)
    faults = [
        f"{case}: {fault}"
        for case, arrays in old.items()
        for fault in named_arrays.differences(new.get(case, {}), arrays, exact=True)
    ]
    total = sum(map(len, old.values()))
    added = sum(len(arrays.keys() - old.get(case, {}).keys()) for case, arrays in new.items())
    print(*faults, f"{len(faults)} of {total:,} arrays differ, and {added:,} are new.", sep="\n")
    return bool(faults)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--exact", type=Path, metavar="OUT.npz")
    task.add_argument("--compare", type=Path, nargs=2, metavar=("A.npz", "B.npz"))
    task.add_argument("--pin", action="store_true")
    arguments = parser.parse_args()
    sys.path.append(str(HERE.parent / "support"))
    if arguments.compare:
        sys.exit(compare_files(*arguments.compare))
    elif arguments.exact:
        write_exact(arguments.exact)
    else:
        add_pins()


if __name__ == "__main__":
    main()
