"""`ampt check`: validate a settings file, and print it resolved."""

import argparse
import sys

from ampt._settings import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a namelist file with an &ampt group")


def run(args: argparse.Namespace) -> int:
    config = Config.read(args.file)
    # UTF-8 whatever the locale, because that is how the output will be read back.
    sys.stdout.buffer.write(config.to_namelist().encode())
    sys.stdout.flush()
    for warning in config.warnings():
        print(f"{config.source}: warning: {warning}", file=sys.stderr)
    return 0
