"""Learns a new nominal model on site, while the present one keeps watch."""

from argparse import ArgumentParser, Namespace

from edgewatch.cli.target import add_target_options, duration, order

EXAMPLE = "edgewatch relearn pump --extend --for 2h"


def configure(parser: ArgumentParser) -> None:
    add_target_options(parser)
    parser.add_argument(
        "--extend", action="store_true", help="what it sees now is normal too; keep what it knows"
    )
    parser.add_argument(
        "--for",
        dest="seconds",
        type=duration,
        metavar="DURATION",
        help="running time (default: the config's learn_for)",
    )


def run(args: Namespace) -> None:
    order(args, "relearn", extend=args.extend, seconds=args.seconds)
