"""Measures speed as ratios to peers in the same run. Run it on an idle machine.

python scripts/benchmark_speed.py [SUBJECT ...]
"""

import argparse
import importlib
import os
import pkgutil
from pathlib import Path

HEADLINE = "learner"
_MODULES = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent / "speed")])]
SUBJECTS = [HEADLINE, *(name for name in _MODULES if name not in (HEADLINE, "timing"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subjects", nargs="*", help=f"among {', '.join(SUBJECTS)} (default: all)")
    subjects = parser.parse_args().subjects or SUBJECTS
    if unknown := set(subjects) - set(SUBJECTS):
        parser.error(f"no such subject: {', '.join(unknown)}. Choose from {', '.join(SUBJECTS)}.")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"

    print("| Measure | Figure | Target | Met | Detail |\n|---|---|---|---|---|")
    for subject in subjects:
        for ratio in importlib.import_module(f"speed.{subject}").measure():
            bounds = [("at least", ratio.at_least), ("at most", ratio.at_most)]
            target = ", ".join(f"{word} {bound:,g}" for word, bound in bounds if bound is not None)
            met = "" if not target else "yes" if ratio.met else "NO"
            figure = f"{ratio.value:,.0f}" if ratio.value >= 100 else f"{ratio.value:.3g}"
            print(f"| {ratio.what} | {figure} | {target} | {met} | {ratio.detail} |", flush=True)


if __name__ == "__main__":
    main()
