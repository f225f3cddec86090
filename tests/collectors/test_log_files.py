import gzip
import os
import random
import shutil
import time

import pytest

from faultwatch_collectors.logs.files import MAX_LINE_BYTES
from faultwatch_collectors.logs.reader import MAX_BATCH
from tests.collectors.harness import Watch

RULE = {"match": r"^(?P<component>\w+) is (?P<status>up|down)"}


def follow(folder, path="app.log", **settings):
    return Watch(folder, type="log", path=path, patterns=RULE, **settings)


def append(path, content):
    with path.open("ab") as log:
        log.write(content if isinstance(content, bytes) else content.encode())


def names(watch):
    return [observation.component for observation in watch.drain()]


@pytest.fixture
def log(tmp_path):
    (tmp_path / "app.log").touch()
    return tmp_path / "app.log"


class Writer:
    """A program that logs numbered lines, and logrotate at work on its file, one small step at a time."""

    def __init__(self, log, style, chance):
        self.log, self.style, self.chance = log, style, chance
        self.lines, self.unfinished = 0, b""
        self.steps = iter(())
        self.handle = log.open("ab", buffering=0)
        self.copying = False

    def write(self):
        # What is written between a copy and the truncation is lost by logrotate itself.
        if not self.copying:
            self.finish_line()
            self.lines += 1
            line = f"c{self.lines} is up {'x' * self.chance.choice([0, 10, 700])}\n".encode()
            cut = self.chance.choice([len(line), self.chance.randrange(len(line))])
            self.handle.write(line[:cut])
            self.unfinished = line[cut:]

    def finish_line(self):
        self.handle.write(self.unfinished)
        self.unfinished = b""

    def rotate_a_little(self):
        if next(self.steps, "done") == "done":
            self.steps = self.rotation()

    def rotation(self):
        old = [path for path in self.log.parent.iterdir() if path != self.log]
        for path in sorted(old, key=lambda path: -int(path.name.split(".")[2])):
            parts = path.name.split(".")
            yield path.rename(path.with_name(".".join([*parts[:2], str(int(parts[2]) + 1), *parts[3:]])))
        rotated = self.log.with_name("app.log.1")
        if "copy" in self.style:
            self.finish_line()
            self.copying, content = True, self.log.read_bytes()
            yield append(rotated, content[: len(content) // 2])
            yield append(rotated, content[len(content) // 2 :])
            self.copying = False
            yield os.truncate(self.log, 0)
        else:
            yield self.log.rename(rotated)
            yield self.log.touch()
            self.finish_line()
            self.handle.close()
            self.handle = self.log.open("ab", buffering=0)
        if "gzip" in self.style:
            packed = gzip.compress(rotated.read_bytes())
            yield append(self.log.with_name("app.log.1.gz"), packed[: len(packed) // 2])
            yield append(self.log.with_name("app.log.1.gz"), packed[len(packed) // 2 :])
            yield rotated.unlink()


@pytest.mark.long
@pytest.mark.parametrize("style", ["rename", "rename+gzip", "copy", "copy+gzip"])
@pytest.mark.parametrize("glob", ["app.log", "app.log*"])
def test_no_line_is_lost_or_counted_twice_whenever_we_look(tmp_path, style, glob):
    for seed in range(int(os.environ.get("LOG_SEEDS", 8))):
        chance, folder = random.Random(seed), tmp_path / str(seed)
        folder.mkdir()
        writer, watch, seen = Writer(folder / "app.log", style, chance), follow(folder, glob, ttl="1h"), []
        weights = 5, 4, chance.choice([0.2, 1, 4])
        for step in chance.choices(["write", "rotate", "look"], weights, k=80):
            if step == "look":
                seen += names(watch)
            else:
                writer.write() if step == "write" else writer.rotate_a_little()
        list(writer.steps)
        writer.finish_line()
        writer.handle.close()
        seen += names(watch)
        assert sorted(seen) == sorted(f"c{number + 1}" for number in range(writer.lines)), seed


def test_lines_read_between_the_copy_and_the_truncation(tmp_path, log):
    watch = follow(tmp_path)
    append(log, "a is up\n")
    shutil.copy(log, tmp_path / "app.log.1")
    append(log, "b is up\n")
    assert names(watch) == ["a", "b"]
    log.write_text("c is up\nd is up\ne is up\n")
    assert names(watch) == ["c", "d", "e"]


def test_truncation_with_no_copy_and_a_writer_that_keeps_its_place(tmp_path, log):
    watch = follow(tmp_path)
    append(log, "a is up\n")
    assert names(watch) == ["a"]
    log.write_text("b is up\n")
    assert names(watch) == ["b"]
    log.write_bytes(b"\0" * (MAX_LINE_BYTES + 5) + b"c is up\n")
    assert names(watch) == ["c"]


def test_a_new_file_may_repeat_the_old_one(tmp_path, log):
    watch = follow(tmp_path)
    append(log, "a is up\n")
    assert names(watch) == ["a"]
    log.rename(tmp_path / "app.log.1")
    append(log, "a is up\n")
    assert names(watch) == ["a"]


def test_a_file_renamed_out_of_the_glob_is_followed_to_its_end(tmp_path, log):
    watch = follow(tmp_path)
    append(log, "a is up\n")
    assert names(watch) == ["a"]
    moved = log.rename(tmp_path / "previous.txt")
    append(moved, "b is up\n")
    append(log, "c is up\n")
    assert names(watch) == ["b", "c"]
    append(moved, "d is up")
    assert names(watch) == []
    assert [observation.component for observation in watch.run(time.time() + 61)] == ["d"]


def test_cursors_outlast_a_lost_mount_and_new_inodes(tmp_path):
    (tmp_path / "logs/a").mkdir(parents=True)
    watch = follow(tmp_path, "logs/**/*.log", ttl="1h")
    append(tmp_path / "logs/a/1.log", "a is up\n")
    (tmp_path / "logs/link.log").symlink_to("a/1.log")
    assert names(watch) == ["a"]
    (tmp_path / "logs").rename(tmp_path / "away")
    assert names(watch) == []
    shutil.copytree(tmp_path / "away", tmp_path / "logs", symlinks=True)
    append(tmp_path / "logs/a/1.log", "b is up\n")
    assert names(watch) == ["b"]


def test_lines_that_could_not_be_stored_are_read_again(tmp_path, log):
    watch = follow(tmp_path)
    watch.run()
    before = watch.state
    append(log, "a is up\n")
    assert names(watch) == ["a"]
    watch.state = before
    assert names(watch) == ["a"]


def test_starting_at_the_end_skips_only_what_was_there(tmp_path, log):
    append(tmp_path / "app.log.2.gz", gzip.compress(b"a is up\n"))
    append(tmp_path / "app.log.1", "b is up\n")
    append(log, "c is up\nd is")
    watch = follow(tmp_path, "*.log", start="end")
    assert names(watch) == []
    append(log, " up\n")
    append(tmp_path / "new.log", "e is up\n")
    assert sorted(names(watch)) == ["d", "e"]


def test_bad_bytes_long_lines_and_things_that_are_no_files(tmp_path, log):
    os.mkfifo(tmp_path / "pipe.log")
    (tmp_path / "folder.log").mkdir()
    watch = follow(tmp_path, "*.log")
    append(log, b"\xef\xbb\xbfa is up\r\n\xff\xfe\0\nb is up \xc3\n" + b"c is up".ljust(2 * MAX_LINE_BYTES))
    assert names(watch) == ["a", "b", "c"]
    append(log, "x is up\nz\xfcrich is up\n".encode()[:10])
    assert names(watch) == []
    append(log, "x is up\nz\xfcrich is up\n".encode()[10:])
    assert names(watch) == ["zürich"]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "windows-1252"])
def test_other_encodings(tmp_path, log, encoding):
    watch = follow(tmp_path, encoding="windows-1252")
    seen = []
    for byte in "zürich is up \u0a0a\u0100\u0a00\r\nb is up\r\n".encode(encoding, "ignore"):
        append(log, bytes([byte]))
        seen += names(watch)
    assert seen == ["zürich", "b"]


def test_a_long_backlog_comes_in_batches(tmp_path, log):
    expected = [f"c{number}" for number in range(MAX_BATCH + 10)]
    append(tmp_path / "app.log.1.gz", gzip.compress("".join(f"{name} is up\n" for name in expected).encode()))
    append(log, "last is up\n")
    watch = follow(tmp_path)
    first = [observation.component for observation in watch.run()]
    assert watch.context.more
    assert len(first) <= MAX_BATCH
    assert first + names(watch) == [*expected, "last"]


def test_a_quiet_log_stays_fresh_and_a_missing_one_goes_stale(tmp_path, log):
    watch, now = follow(tmp_path), time.time()

    def conditions(at):
        watch.run(now + at)
        return [
            (watch.condition(name, now + at).status, watch.condition(name, now + at).stale) for name in "ab"
        ]

    append(log, "a is up\nb is down\n")
    assert conditions(0) == conditions(1e6) == [("up", False), ("down", False)]
    log.unlink()
    assert conditions(1e6 + 1) == [("up", False), ("down", False)]
    assert conditions(1e6 + 5) == [("unknown", True), ("down", True)]
    assert "no file matches app.log" in watch.problems
    append(log, "b is up\n")
    assert conditions(1e6 + 9) == [("up", False), ("up", False)]


def test_one_of_two_logs_going_missing_is_a_loss_of_sight(tmp_path, log):
    watch, now = follow(tmp_path, ["app.log", "db.log", "never.log"]), time.time()

    def conditions(*times):
        for at in times:
            watch.run(now + at)
        return [watch.condition(name, now + times[-1]).status for name in ("app", "db")]

    append(log, "app is up\n")
    append(tmp_path / "db.log", "db is up\n")
    assert conditions(0, 10) == ["up", "up"]
    (tmp_path / "db.log").unlink()
    assert conditions(11, 15)[1] == "unknown"
    assert watch.problems == "no file matches db.log"
    # What is read meanwhile must not stay fresh for ever, or it would outlast its own file too.
    append(log, "app is up\n")
    watch.run(now + 16)
    log.unlink()
    assert conditions(17, 1000) == ["unknown", "unknown"]
    log.touch(), (tmp_path / "db.log").touch()
    assert conditions(1001) == ["up", "up"]


def test_one_line_out_of_order_leaves_the_rest_of_a_backlog_its_times(log, monkeypatch):
    monkeypatch.setattr("faultwatch_collectors.logs.reader.MAX_BATCH", 4)
    start = int(time.time()) - 86400
    times = [start + 600 * index for index in range(14)]
    written = [*times[:6], times[5] - 1, *times[7:]]
    append(log, "".join(f"{at} db is {'up' if n % 2 else 'down'}\n" for n, at in enumerate(written)))
    rule = {"match": r"(?P<component>\w+) is (?P<status>up|down)"}
    found = Watch(log.parent, type="log", path="app.log", patterns=rule).drain()
    assert [each.time for each in found] == [*times[:6], times[5], *times[7:]]
