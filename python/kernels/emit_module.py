"""Writes the C source of the cffi module `ampt._kernels`: emit_module.py HEADER... OUTPUT."""

import sys
from pathlib import Path

from cffi import FFI

*headers, output = sys.argv[1:]
builder = FFI()
builder.cdef("".join(Path(header).read_text(encoding="utf-8") for header in headers))
builder.set_source("ampt._kernels", '#include <stdint.h>\n#include "kernels.h"\n#include "gate.h"')
builder.emit_c_code(output)
