"""lose_writes.py FOLDER KIND TELLS: loses each write in turn. Needs lossy_disk.c preloaded."""

import ctypes
import gc
import json
import sys
import tempfile

import netCDF4
from writers import writer

import ampt

folder, kind, tells = sys.argv[1:]
disk = ctypes.CDLL(None)
countdown = ctypes.c_int.in_dll(disk, "writes_before_loss")
ctypes.c_int.in_dll(disk, "tells_at_close").value = int(tells)


def content(path):
    with netCDF4.Dataset(path) as file:
        values = {name: variable[:].tobytes() for name, variable in file.variables.items()}
        return values, file.description, "crc32=00000000" in file.__dict__.values()


with writer(kind, folder) as (path, write):
    countdown.value = plenty = 10**6
    write()
    writes, countdown.value = plenty - countdown.value, -1
    expected = content(path)

outcomes = []
for lost in range(writes):
    with writer(kind, tempfile.mkdtemp(dir=folder)) as (path, write):
        before, countdown.value = path.read_bytes(), lost
        try:
            write()
            outcome = "whole" if content(path) == expected else "damaged"
        except ampt.AmptError as error:
            gc.collect(1)
            as_before = path.read_bytes() == before and list(path.parent.iterdir()) == [path]
            outcome = f"refused: {error}" if as_before else "refused, but changed"
            if kind != "end of the record":
                write()
                outcome = outcome if content(path) == expected else "damaged on the second try"
    outcomes.append(outcome)
print(json.dumps(outcomes))
