"""Keeps all of an asset's alarms quiet during maintenance, until `edgewatch in-service`."""

from argparse import ArgumentParser, Namespace

from edgewatch.cli.target import add_target_options, order

EXAMPLE = 'edgewatch out-of-service pump --reason "new seal"'


def configure(parser: ArgumentParser) -> None:
    add_target_options(parser)
    parser.add_argument("--reason", required=True, help="why, for the next shift")


def run(args: Namespace) -> None:
    order(args, "out_of_service", reason=args.reason)
