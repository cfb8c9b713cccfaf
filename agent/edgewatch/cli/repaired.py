"""Starts a new life at age zero, and keeps the last one's history for `learn-life`."""

from argparse import ArgumentParser, Namespace

from edgewatch.cli.target import add_target_options, order

EXAMPLE = "edgewatch repaired pump --outcome wear --relearn"


def configure(parser: ArgumentParser) -> None:
    add_target_options(parser)
    parser.add_argument(
        "--outcome",
        required=True,
        choices=("wear", "sudden", "suspended"),
        help="how the last life ended: worn out, failed suddenly, or replaced while still good",
    )
    parser.add_argument("--relearn", action="store_true", help="also learn a new nominal model")


def run(args: Namespace) -> None:
    order(args, "repaired", outcome=args.outcome, relearn=args.relearn)
