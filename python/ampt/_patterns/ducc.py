"""Imports ducc0 so that it starts no thread in the host."""

import importlib
import os
import sys
from typing import Any

from ampt._base import AmptError

_THREADS = "DUCC0_NUM_THREADS"


def import_ducc0() -> Any:
    """Its first call fills a pool with a thread for each core, even if that call asks for one.

    Only a variable, read once, prevents that. A host that imported ducc0 itself keeps its pool.
    """
    if sys.modules.get("ducc0"):
        return sys.modules["ducc0"]
    os.putenv(_THREADS, "1")
    try:
        ducc0 = importlib.import_module("ducc0")
        ducc0.misc.thread_pool_size()  # makes the pool now
    except ImportError as error:
        raise AmptError(f"a global grid needs ducc0: {error}. Run `ampt doctor`.") from None
    finally:
        if _THREADS in os.environ:
            os.putenv(_THREADS, os.environ[_THREADS])
        else:
            os.unsetenv(_THREADS)
    return ducc0
