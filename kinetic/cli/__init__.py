"""The `kinetic` command. Each subcommand loads only what it needs."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from kinetic.errors import KineticError
from kinetic.version import __version__


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kinetic",
        description="Set up and inspect a study, which is a folder with a config and its results.",
        epilog="To run a study, use `snakemake --cores N` in its folder.",
    )
    parser.add_argument("--version", action="version", version=f"kinetic {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, purpose: str, details: str) -> argparse.ArgumentParser:
        description = f"{purpose.capitalize()}. {details}"
        subparser = commands.add_parser(name, help=purpose, description=description)
        subparser.set_defaults(handler=(module, name))
        return subparser

    def study_command(name: str, purpose: str, details: str) -> argparse.ArgumentParser:
        subparser = command(name, "results", purpose, details)
        subparser.add_argument(
            "configs",
            nargs="*",
            type=Path,
            metavar="CONFIG",
            help="the config files of the sweeps (default: config/config.yaml)",
        )
        subparser.add_argument(
            "-d",
            "--directory",
            type=Path,
            default=Path(),
            help="the study's folder, which holds results/ (default: this folder)",
        )
        return subparser

    init = command(
        "init",
        "setup",
        "start a study, with an example config",
        "Files that are already there are never overwritten.",
    )
    init.add_argument("directory", type=Path, metavar="DIR", help="the folder to write it into")

    check = command(
        "check",
        "setup",
        "look for mistakes in a config and its models, and estimate the time and disk",
        "Nothing is simulated.",
    )
    check.add_argument(
        "config",
        nargs="?",
        type=Path,
        metavar="CONFIG",
        help="the config file (default: config/config.yaml)",
    )

    models = command(
        "models",
        "setup",
        "list the built-in models, or print the file of one",
        "To get a copy that you can edit, use `kinetic models sir > config/mine.yaml`.",
    )
    models.add_argument("name", nargs="?", metavar="NAME", help="the model to print")

    study_command(
        "status",
        "count the runs that are done, failed and left",
        "It also says whether each dataset is up to date. You can use it while a sweep runs.",
    )
    study_command(
        "assemble",
        "build the datasets and tables from the runs that have finished so far",
        "Use it to look at a sweep before its end. Points without runs get the regime -1.",
    )
    prune = study_command(
        "prune",
        "list the stored runs that nothing needs, and what killed jobs left behind",
        "A run is kept if one of the configs, or a dataset in results/, needs it.",
    )
    prune.add_argument(
        "--delete", action="store_true", help="delete them; use this only while no sweep runs"
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = vars(build_parser().parse_args(argv))
    module, name = arguments.pop("handler")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack Greek letters
    try:
        getattr(import_module(f"kinetic.cli.{module}"), name)(**arguments)
    except KineticError as error:
        sys.stdout.flush()
        print(error, file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `kinetic models sir | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0
