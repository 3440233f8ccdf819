"""Shared code of the scripts that print the tables in the docs."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

BASELINES = Path(__file__).parent.parent / "baselines"
SEEDS = range(3)


def parse_with_names(parser: ArgumentParser, kind: str, known: Collection[str]) -> Namespace:
    """Parses a command that ends in any number of `names` from `known`. The default is all."""
    listed = ", ".join(known)
    parser.add_argument("names", nargs="*", metavar=kind.upper(), help=f"{listed} (default: all)")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"no such {kind}: {', '.join(unknown)}. Choose from {listed}.")
    options.names = options.names or list(known)
    return options


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """Prints a Markdown table. The first row has the headings."""
    for index, row in enumerate(rows):
        rule = f"\n{'|---' * len(row)}|" if index == 0 else ""
        print(f"| {' | '.join(row)} |{rule}", flush=True)
    print()


def print_model_tables(
    doc: str, tables: Iterable[Callable[..., Iterable[Sequence[str]]]], *, networks: bool = False
) -> None:
    """The command of a script whose tables take the importance-sampled encounter model.

    With `networks`, they also take the folder of VerticalCAS's networks.
    """
    by_name = {table.__name__: table for table in tables}
    parser = ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("model", help="the path of cor_v1.txt")
    if networks:
        parser.add_argument("folder", help="the folder of VerticalCAS's networks")
    options = parse_with_names(parser, "table", by_name)
    folder = [options.folder] if networks else []
    for name in options.names:
        print_table(by_name[name](f"{options.model},importance=true", *folder))


def baseline_files(suite: str, method: str) -> list[Path]:
    """The paths of a method's networks, by seed. Trains any that is missing, which needs torch."""
    paths = [BASELINES / suite / f"{method}-{seed}.npz" for seed in SEEDS]
    for seed, path in zip(SEEDS, paths, strict=True):
        if not path.exists() and suite == "tcas-v3":
            import ppo

            ppo.main(["--method", method, "--seed", str(seed), "--out", str(path)])
        elif not path.exists():
            from train_ppo import train

            path.parent.mkdir(parents=True, exist_ok=True)
            train(suite, method, seed, None).network.save(path)
    return paths
