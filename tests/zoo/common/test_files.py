"""Careful writing, on disks and systems that behave otherwise than Linux."""

import errno
import os
from pathlib import Path

import pytest

from zoo.common import files, user_path, written_whole


def write(path, text, *, overwrite=False):
    with written_whole(path, overwrite=overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8")


def contents(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}


def refusal(code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    return refuse


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, has_links):
    if not has_links:  # FAT, exFAT and many network disks
        monkeypatch.setattr(Path, "hardlink_to", refusal(errno.EPERM))
    with pytest.raises(FileExistsError), written_whole(tmp_path / "a", overwrite=False) as temporary:
        temporary.write_text("late", encoding="utf-8")
        write(tmp_path / "a", "early")
    assert contents(tmp_path) == {"a": "early"}


def test_a_disk_that_cannot_flush_is_used_but_one_that_fails_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusal(errno.ENOTSUP))
    write(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", refusal(errno.ENOSPC))
    with pytest.raises(OSError, match="space"):
        write(tmp_path / "a", "new", overwrite=True)
    assert contents(tmp_path) == {"a": "old"}


def test_a_file_that_windows_holds_is_waited_for_and_then_named(tmp_path, monkeypatch):
    attempts = [refusal(errno.EACCES), refusal(errno.EACCES), Path.replace]
    monkeypatch.setattr(files, "_PAUSES_SECONDS", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", lambda *paths: attempts.pop(0)(*paths))
    write(tmp_path / "a", "old", overwrite=True)
    monkeypatch.setattr(Path, "replace", refusal(errno.EACCES))
    with pytest.raises(PermissionError, match="another program"):
        write(tmp_path / "a", "new", overwrite=True)
    assert contents(tmp_path) == {"a": "old"}


def test_a_writer_s_error_is_not_hidden_by_the_handle_that_it_left_open(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "unlink", refusal(errno.EACCES))
    with pytest.raises(ZeroDivisionError), written_whole(tmp_path / "a", overwrite=True):
        raise ZeroDivisionError


def test_the_longest_name_can_be_written(tmp_path):
    name = "x" * (255 if os.name == "posix" else 250 - len(str(tmp_path)))
    write(tmp_path / name, "text")
    assert contents(tmp_path) == {name: "text"}


@pytest.mark.parametrize("rules", ["posixpath", "ntpath"])
def test_a_tilde_is_the_home_folder_or_part_of_a_name(rules, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "me"))
    monkeypatch.setenv("USERNAME", "me")
    monkeypatch.setattr(os.path, "expanduser", __import__(rules).expanduser)
    assert user_path("~/a.csv") == tmp_path / "me/a.csv"
    assert [user_path(x) for x in ("~draft.csv", "~$book.xlsx", "a/~")] == [
        Path(x) for x in ("~draft.csv", "~$book.xlsx", "a/~")
    ]
