"""Regenerates the numbers of each paper's tables and figures, printed beside reproduced.

python benchmarks/paper_tables.py [PAPER...], where PAPER is a module of benchmarks/papers.
"""

import argparse
from importlib import import_module
from pathlib import Path

import common  # noqa: F401  (puts the tests' oracles on the path)

from edgewatch.cli.output import say, say_table

PAPERS = sorted(path.stem for path in (Path(__file__).parent / "papers").glob("[!_]*.py"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=", ".join(PAPERS))
    chosen = parser.parse_args().papers or PAPERS
    if unknown := set(chosen) - set(PAPERS):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(PAPERS)}")
    for name in chosen:
        paper = import_module(f"papers.{name}")
        say(f"{name}: {paper.__doc__.splitlines()[0]}")
        say_table(("quantity", "printed", "reproduced"), paper.table())
        say()


if __name__ == "__main__":
    main()
