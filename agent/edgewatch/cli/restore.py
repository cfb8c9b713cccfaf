"""Puts a backup's config, models and state in place. Whatever was there is kept beside it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from edgewatch.cli.config_option import add_config_option, config_path
from edgewatch.cli.output import say
from edgewatch.config import load_state_dir
from edgewatch.store.backup import open_backup, restore_config, restore_state
from edgewatch.store.lock import claim

EXAMPLE = "sudo systemctl stop edgewatch && sudo edgewatch restore line3.zip"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("backup", type=Path)
    add_config_option(parser)


def run(args: Namespace) -> None:
    config = config_path(args)
    with open_backup(args.backup) as archive:
        if config.exists():
            with claim(load_state_dir(config)):  # refuses while a daemon runs on that config
                pass
        for path in restore_config(archive, config):
            say(f"Wrote {path}.")
        state_dir = load_state_dir(config)
        if aside := restore_state(archive, state_dir):
            say(f"What was in {state_dir} is now in {aside}.")
    say(f"Restored {state_dir}. Put back any password or private key, then run `edgewatch check`.")
