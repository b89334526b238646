"""Python environments that a test may break, made without installing anything."""

import shutil
import site
import sys
import sysconfig
import venv
from pathlib import Path

import ampt

PACKAGE = Path(ampt.__file__).parent


class Environment:
    """An empty virtual environment."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.folder = folder
        self.python = folder / "bin" / "python"
        self.command = folder / "bin" / "ampt"
        self.site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
        self.package = self.site_packages / "ampt"


def copy_of_this_environment(folder):
    """Its ampt is a copy, and its other packages are links to those in use."""
    environment = Environment(folder)
    shutil.copytree(PACKAGE, environment.package)
    for entry in _installed_entries():
        link = environment.site_packages / entry.name
        if entry.suffix != ".pth" and not link.exists():
            link.symlink_to(entry)
    script = Path(sys.executable).with_name("ampt").read_text()
    environment.command.write_text(f"#!{environment.python}\n{script[script.index('import ') :]}")
    environment.command.chmod(0o755)
    return environment


def _installed_entries():
    names = {Path(folder).name for folder in site.getsitepackages()}
    for folder in map(Path, sys.path):
        if folder.name in names and folder.is_dir():
            yield from folder.iterdir()
