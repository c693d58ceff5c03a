import json
import os
import threading

import pytest

from app.domain.errors import CofleetError
from app.files.export.atomic import write_csv, write_json, write_text
from tests.files.samples import cells_of, households


def test_text_that_a_spreadsheet_would_run_stays_text_and_reads_back(tmp_path):
    path = tmp_path / "new" / "homes.csv"
    ids = ["=1+1", "@a", "-b", "+c", "<script>"]
    write_csv(path, ["id", "lat", "lon"], [(id_, -33.4, -70.6) for id_ in ids])
    rows = cells_of(path.read_text())[1:]
    assert [row[0] for row in rows] == ["'=1+1", "'@a", "'-b", "'+c", "<script>"]
    assert rows[0][1:] == ["-33.4", "-70.6"]
    assert [item.id for item in households(path.read_bytes()).items] == ids


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    write_json(path, {"id": "ñ"})
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["a"], ([1 / number] for number in (1, 0)))
    with pytest.raises(ValueError, match="JSON"):
        write_json(path, float("nan"))
    assert json.loads(path.read_bytes()) == {"id": "ñ"}
    assert list(tmp_path.iterdir()) == [path]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, heard = tmp_path / "pipe", []
    os.mkfifo(pipe)
    listener = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    listener.start()
    write_text(pipe, "plan")
    listener.join(10)
    assert (heard, pipe.is_fifo()) == (["plan"], True)


def test_a_path_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(CofleetError, match=f"cannot write .*{tmp_path.name}"):
        write_text(tmp_path, "")
