"""fill_disk.py FOLDER KIND: writes with ever more room on the small disk at FOLDER."""

import gc
import json
import shutil
import sys

from writers import writer

import ampt

folder, kind = sys.argv[1:]
failures = []
with writer(kind, folder) as (path, write):
    before, ballast = path.read_bytes(), path.with_name("ballast")
    for room in range(0, shutil.disk_usage(folder).free, 4096):
        ballast.write_bytes(b"")
        ballast.write_bytes(bytes(shutil.disk_usage(folder).free - room))
        try:
            write()
            break
        except ampt.AmptError as error:
            taken = room - shutil.disk_usage(folder).free
            gc.collect()
            failures.append([str(error), taken, path.read_bytes() == before])
    ballast.unlink()
print(json.dumps({"failures": failures, "written": path.read_bytes() != before}))
