"""Damages sample files at random, and checks that each is read or refused, within caps.

python -m tests.files.fuzz FIRST_SEED COUNT
"""

import bz2
import csv
import gzip
import io
import json
import lzma
import random
import resource
import signal
import sys
import zipfile
from functools import partial

import pyarrow
from pyarrow import parquet

from app.domain.errors import InputError
from app.files.inputs import ReadOptions, read_vehicles
from app.files.rides import read_rides
from app.travel.skims import read_square
from tests.files import samples
from tests.files.samples import ENDS, LOCAL, OUT, WINDOW, cells_of, upload, workbook

MEMORY_BYTES, CPU_S = 1 << 30, 5
TRIP = f"t,007,{OUT},{WINDOW},work,FREQ=DAILY,2030-04-12,2"
TABLES = [
    (samples.households, samples.HOUSEHOLDS),
    (samples.households, 'id,geom\nh,POINT (-70.6 -33.4)\ni,"MULTIPOINT ((-70.6 -33.4))"'),
    (partial(samples.households, crs="EPSG:32719"), "id,x,y\nh,351202.5,6303224.5"),
    (
        partial(samples.trips, **LOCAL),
        samples.trips_file(TRIP, f"u{TRIP}", more=",purpose,rrule,except_dates,passengers"),
    ),
    (
        partial(samples.trips, skip_bad_rows=True, **LOCAL),
        f"hid,pid,{ENDS},depart,arrive,mode,day\n007,1,{OUT},8:00,0830,car,1\n007,1,{OUT},17h,,car,2",
    ),
    (
        partial(samples.requests, **LOCAL),
        f"{ENDS},pickup_time,dropoff_time\n{OUT},{WINDOW}\n{OUT},13/04/2030 8:05 PM,",
    ),
    (samples.windows, f"vehicle_id,{ENDS},from,until\nv,{OUT},{WINDOW}"),
    (lambda it: read_vehicles(upload(it), ReadOptions()), "id,cluster,seats,features\nv,c,7,a;b"),
    (lambda it: read_rides(upload(it), ReadOptions()), f"{ENDS},start,end\n{OUT},{WINDOW}"),
    (lambda it: read_square(upload(it), ReadOptions(), {"1", "2"}), "min,1,2\n1,0,5\n2,6,0"),
]
PIECES = [
    *(sign.encode() for sign in '",;\t\n\r[]{}:\\()-.0 9\0\U0001f697\ufeff'),
    *(
        b"1e999",
        b"nan",
        b"null",
        b"9" * 30,
        b"\\ud800",
        b"\xff",
        b"T24:00",
        b"0001-01-01",
        b"+99:99",
    ),
]


def objects(text):
    return list(csv.DictReader(io.StringIO(text)))


def as_parquet(text):
    content = io.BytesIO()
    parquet.write_table(pyarrow.Table.from_pylist(objects(text)), content, compression="none")
    return content.getvalue()


def zipped(method, content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        archive.writestr(zipfile.ZipInfo("table.csv"), content, method)
    return packed.getvalue()


# Each with its weight. Parquet and workbooks take a process of their own.
FORMS = {
    str.encode: 100,
    lambda text: text.encode("utf-16"): 10,
    lambda text: json.dumps(objects(text)).encode(): 25,
    lambda text: json.dumps({"rows": objects(text)}).encode(): 10,
    as_parquet: 2,
    lambda text: workbook(table=cells_of(text)): 1,
}
PACKINGS = [
    partial(gzip.compress, mtime=0),
    bz2.compress,
    partial(lzma.compress, preset=0),
    *(partial(zipped, method) for method in (0, 8, 12, 14)),
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 1, 1, 4, 30])
        piece = chance.choice([chance.choice(PIECES), chance.randbytes(1), content[start:end], b""])
        content = content[:start] + piece * chance.choice([1, 1, 1, 1, 2, 3000]) + content[end:]
    return content


def try_seed(seed):
    """Return whether the seed's file was read. Any error but a printable refusal is raised."""
    chance = random.Random(seed)
    read, text = chance.choice(TABLES)
    content = chance.choices(list(FORMS), list(FORMS.values()))[0](text)
    if chance.random() < 0.2:
        content = chance.choice(PACKINGS)(content)
    try:
        read(damaged(content, chance))
    except InputError as error:
        assert all(str(fault).isprintable() for fault in error.faults)
        return False
    return True


def main(first, count):
    def too_slow(*_):
        raise SystemExit(f"seed {seed} took over {CPU_S} s")

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, too_slow)
    read = failed = 0
    for seed in range(first, first + count):
        signal.setitimer(signal.ITIMER_PROF, CPU_S)
        try:
            read += try_seed(seed)
        except Exception as error:
            failed += 1
            print(f"seed {seed}: {error!r:.200}", file=sys.stderr)
    signal.setitimer(signal.ITIMER_PROF, 0)
    print(json.dumps({"read": read, "refused": count - read - failed, "failed": failed}))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
