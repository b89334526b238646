"""A settings file with new `&ampt` groups. The model's own groups in it stay as they are."""

import re

from ampt._base.errors import AmptError
from ampt._settings import Config
from ampt._settings.general import GROUP_KINDS
from ampt._settings.namelist import Groups, without_our_groups, write_groups
from ampt._settings.scanner import decode


def with_groups(
    content: bytes, groups: Groups, source: str, command: str, remark: str
) -> tuple[bytes, Config]:
    """The `remark` goes before them, in place of an earlier one by that `command`."""
    ours = write_groups(groups)
    config = Config.parse(ours, source=source)
    earlier = re.compile(rf"^! ampt {command}: .*\n?".encode(), re.MULTILINE)
    others = earlier.sub(b"", without_our_groups(content, GROUP_KINDS)).strip()
    content = b"\n".join(filter(None, (others, f"! ampt {command}: {remark}\n{ours}".encode())))
    if Config.parse(decode(content), source=source) != config:
        raise AmptError(f"{source}: cannot replace its &ampt groups. Tidy them first.")
    return content, config
