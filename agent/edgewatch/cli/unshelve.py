"""Ends an alarm's shelving early."""

from argparse import ArgumentParser, Namespace

from edgewatch.cli.target import add_target_options, order

EXAMPLE = "edgewatch unshelve pump limit.temperature"


def configure(parser: ArgumentParser) -> None:
    add_target_options(parser)
    parser.add_argument("alarm")


def run(args: Namespace) -> None:
    order(args, "unshelve", alarm=args.alarm)
