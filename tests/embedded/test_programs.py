"""Choosing between installed and downloaded programs, and downloading from a local channel."""

import hashlib
import io
import json
import os
import socket
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from app.domain.errors import CofleetError
from app.embedded import programs
from app.embedded.account import Account
from app.embedded.download import POSTGRES_VERSION, VALKEY_VERSION, is_complete

ME = Account.current()


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    """No server is installed or downloaded, and the channel is a local one."""
    # Outside tmp_path, which is private, so that root uses it too.
    with tempfile.TemporaryDirectory(prefix="cofleet cache ", dir="/tmp") as cache:
        Path(cache).chmod(0o755)
        monkeypatch.setenv("XDG_CACHE_HOME", cache)
        monkeypatch.setenv("PATH", str(tmp_path / "bin"))
        monkeypatch.setenv("COFLEET_CONDA_CHANNEL", make_channel(tmp_path / "channel").as_uri())
        monkeypatch.setattr(programs, "_POSTGRES_FOLDERS", ())
        yield


def make_channel(folder):
    (folder / "noarch").mkdir(parents=True)
    packages = {}
    for name, version in (("postgresql", POSTGRES_VERSION), ("valkey-server", VALKEY_VERSION)):
        for each in (version, "99"):
            index = {"name": name, "version": each, "build": "0", "build_number": 0}
            index |= {"subdir": "noarch", "noarch": "generic", "depends": []}
            paths = [{"_path": f"bin/{name}", "path_type": "hardlink"}]
            files = {
                f"bin/{name}": each,
                "info/index.json": json.dumps(index),
                "info/paths.json": json.dumps({"paths": paths, "paths_version": 1}),
            }
            archive = folder / "noarch" / f"{name}-{each}-0.tar.bz2"
            with tarfile.open(archive, "w:bz2") as tar:
                for path, text in files.items():
                    member = tarfile.TarInfo(path)
                    member.size = len(text)
                    tar.addfile(member, io.BytesIO(text.encode()))
            digest = hashlib.sha256(archive.read_bytes()).hexdigest()
            packages[archive.name] = index | {"sha256": digest}
    (folder / "noarch" / "repodata.json").write_text(json.dumps({"packages": packages}))
    return folder


def install(folder, name, prints=""):
    program = folder / "bin" / name
    program.parent.mkdir(exist_ok=True)
    program.write_text(f"#!/bin/sh\necho '{prints}'\n")
    program.chmod(0o755)
    return program


@pytest.mark.parametrize(
    ("version", "extension", "is_used"),
    [("18.1", "btree_gist", True), ("17.6", "btree_gist", False), ("18.1", "plpgsql", False)],
)
def test_an_installed_postgres_is_used_only_if_it_suits(version, extension, is_used, tmp_path):
    install(tmp_path, "postgres", f"postgres (PostgreSQL) {version} (Debian)")
    install(tmp_path, "pg_config", tmp_path)
    install(tmp_path, "initdb")
    (tmp_path / "extension").mkdir()
    (tmp_path / "extension" / f"{extension}.control").touch()
    expected = tmp_path if is_used else programs.download_folder()
    assert programs.postgres_bin_dir(ME) == expected / "bin"


@pytest.mark.parametrize(("version", "is_used"), [("7.0.15", True), ("6.2.1", False)])
def test_an_installed_redis_is_used_only_if_it_is_new_enough(version, is_used, tmp_path):
    program = install(tmp_path, "redis-server", f"Redis server v={version} sha=0")
    assert (programs.redis_program() == program) == is_used


def test_downloads_at_the_same_time_give_the_pinned_version_and_later_need_no_channel(monkeypatch):
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: programs.redis_program().read_text(), range(3)))
    assert found == [VALKEY_VERSION] * 3
    monkeypatch.setenv("COFLEET_CONDA_CHANNEL", "file:///missing")
    assert (programs.postgres_bin_dir(ME) / "postgresql").read_text() == POSTGRES_VERSION


def test_a_download_that_was_cut_short_is_made_again():
    programs.download_folder().mkdir(parents=True)
    leftover = install(programs.download_folder(), "valkey-server", "half of it")
    assert programs.redis_program() == leftover
    assert leftover.read_text() == VALKEY_VERSION


def test_a_strict_umask_does_not_shut_the_account_of_postgres_out():
    before = os.umask(0o077)
    try:
        bin_dir = programs.postgres_bin_dir(ME)
    finally:
        os.umask(before)
    assert all(path.stat().st_mode & 0o005 == 0o005 for path in (bin_dir, *bin_dir.parents[:2]))


def test_offline_the_error_names_the_ways_out(monkeypatch):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        channel = f"http://127.0.0.1:{refusing.getsockname()[1]}/channel"
        monkeypatch.setenv("COFLEET_CONDA_CHANNEL", channel)
        with pytest.raises(CofleetError, match=r"(?s)could not fetch.*network.*DATABASE_URL"):
            programs.redis_program()
    assert not is_complete(programs.download_folder())
