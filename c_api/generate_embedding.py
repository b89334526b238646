"""Write the C file through which libampt enters Python. Usage: generate_embedding.py OUTPUT"""

import io
import re
import sys
from pathlib import Path

import cffi

HERE = Path(__file__).parent

# cffi's own code leaves parameters unused.
PRAGMA = '#pragma GCC diagnostic ignored "-Wunused-parameter"\n'

C_SOURCE = """
#include "internal.h"

bool attach_entry_points(void) { return cffi_start_python() == 0; }
"""

STARTUP_CODE = """
from _ampt_embedded import ffi, lib
from ampt._bridge.entry import attach

attach(ffi, lib)
"""


def struct_declarations() -> str:
    """The structs as ampt.h has them, so that the two cannot differ."""
    header = (HERE / "ampt.h").read_text()
    return "\n".join(re.findall(r"typedef struct \w+ (?:\{.*?\} )?\w+;", header, re.DOTALL))


def main(output: str) -> None:
    builder = cffi.FFI()
    builder.cdef(struct_declarations() + (HERE / "services.h").read_text())
    builder.embedding_api((HERE / "embedded.h").read_text())
    builder.set_source("_ampt_embedded", C_SOURCE)
    builder.embedding_init_code(STARTUP_CODE)
    code = io.StringIO()
    builder.emit_c_code(code)
    Path(output).write_text(PRAGMA + code.getvalue())


if __name__ == "__main__":
    main(sys.argv[1])
