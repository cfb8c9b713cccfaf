"""Returns an asset to service. Alarms whose condition stands are raised."""

from argparse import ArgumentParser, Namespace

from edgewatch.cli.target import add_target_options, order

EXAMPLE = "edgewatch in-service pump"


def configure(parser: ArgumentParser) -> None:
    add_target_options(parser)


def run(args: Namespace) -> None:
    order(args, "in_service")
