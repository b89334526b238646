"""`ampt check`: validate a settings file, and print it resolved."""

import argparse
import sys

from ampt._settings import Config

_OPEN = "! What is left out here follows the grid. The log of ampt_init has its values.\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a namelist file with an &ampt group")


def run(args: argparse.Namespace) -> int:
    config = Config.read(args.file)
    text = _OPEN * (config.defaults == "grid") + config.to_namelist()
    # UTF-8 whatever the locale, because that is how the output will be read back.
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()
    for warning in config.warnings():
        print(f"{config.source}: warning: {warning}", file=sys.stderr)
    return 0
