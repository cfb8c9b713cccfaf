"""Acknowledges an asset's alarms. It also resets a latched alarm whose condition has ended."""

from argparse import ArgumentParser, Namespace

from edgewatch.cli.target import add_target_options, order

EXAMPLE = "edgewatch ack pump anomaly"


def configure(parser: ArgumentParser) -> None:
    add_target_options(parser)
    parser.add_argument("alarm", nargs="?", help="default: all that wait for it")


def run(args: Namespace) -> None:
    order(args, "ack", alarm=args.alarm)
