"""A script that says how the columns of the Parquet file on its input are stored, as JSON.

Some damage to a footer makes pyarrow abort its process here, so it gets a process of its own.
"""

import io
import json
import sys
from collections import Counter


def _main() -> None:
    from pyarrow.parquet import read_metadata

    metadata = read_metadata(io.BytesIO(sys.stdin.buffer.read()))
    sizes, in_deltas = Counter[str](), set()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for part in map(group.column, range(group.num_columns)):
            # Runs of one value are stored in a few bytes, so the values are counted too.
            sizes[part.path_in_schema] += max(part.total_uncompressed_size, 8 * part.num_values)
            if any("DELTA" in encoding for encoding in part.encodings):
                in_deltas.add(part.path_in_schema)
    print(json.dumps([sizes, sorted(in_deltas)]))


if __name__ == "__main__":
    _main()
