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
        description="Set up and inspect a study. `snakemake --cores N` runs it.",
    )
    parser.add_argument("--version", action="version", version=f"kinetic {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, purpose: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=purpose, description=purpose)
        subparser.set_defaults(handler=(module, name))
        return subparser

    def study_command(name: str, purpose: str) -> argparse.ArgumentParser:
        subparser = command(name, "results", purpose)
        subparser.add_argument(
            "configs", nargs="*", type=Path, metavar="CONFIG", help="default: config/config.yaml"
        )
        subparser.add_argument(
            "-d", "--directory", type=Path, default=Path(), help="the folder that holds results/"
        )
        return subparser

    init = command("init", "setup", "write a study folder; nothing is overwritten")
    init.add_argument("directory", type=Path, metavar="DIR")
    check = command("check", "setup", "validate a config and estimate its cost; simulate nothing")
    check.add_argument("config", nargs="?", type=Path, metavar="CONFIG")
    models = command("models", "setup", "list the built-in models, or print one model's file")
    models.add_argument("name", nargs="?", metavar="NAME")
    study_command("status", "count the runs done, failed and left in each sweep")
    study_command("assemble", "build each dataset from the runs stored so far")
    prune = study_command("prune", "show dead drafts, and runs that no config or dataset needs")
    prune.add_argument("--delete", action="store_true", help="delete them")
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
