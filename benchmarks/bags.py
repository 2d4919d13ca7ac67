"""Opening a 2 GB bag full of images, and a tenth of it: memory, and time against rosbags alone."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.problems.logs.formats.bags import FORMS, robot_bag

SECONDS, IMAGE_BYTES, REPEATS = 600, 333_000, 10

OURS = """
import explorer.problems.logs.formats.ros1, explorer.problems.logs.formats.ros2
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import read_file
from explorer.problems.logs.options import ReadOptions
def work(path):
    return sum(len(table.frame) for table in read_file(LogFile.at(path), ReadOptions()).tables)
"""
ROSBAGS = """
from rosbags.highlevel import AnyReader
def work(path):
    count = 0
    with AnyReader([path]) as bag:
        wanted = [connection for connection in bag.connections if connection.topic != "/camera"]
        for connection, _, data in bag.messages(wanted):
            bag.deserialize(data, connection.msgtype)
            count += 1
    return count
"""
TIMED = """
import pathlib, sys, time
start = time.process_time()
print(work(pathlib.Path(sys.argv[1])), time.process_time() - start)
"""


def opening(path: Path) -> list[str]:
    """The command whose memory is measured. It must guess the columns, and so reads the most."""
    return [sys.executable, "-m", "explorer", "track", "ros_robot", "--log", str(path)]


def peak_megabytes(command: list[str]) -> float:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return usage.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)


def timed(code: str, path: Path) -> tuple[int, float]:
    """The messages read, and the CPU seconds without the imports."""
    count, seconds = subprocess.check_output([sys.executable, "-c", code + TIMED, path]).split()
    return int(count), float(seconds)


def measure(form: str, seconds: float) -> float:
    with tempfile.TemporaryDirectory(prefix="sigma-explorer-") as folder:
        path = robot_bag(Path(folder), form, seconds, image_bytes=IMAGE_BYTES)
        runs = [(timed(OURS, path), timed(ROSBAGS, path)) for _ in range(REPEATS)]
        count, ours = min(run[0] for run in runs)
        expected, bare = min(run[1] for run in runs)
        assert count == expected
        print(
            f"{form:4} {path.stat().st_size / 1e6:5,.0f} MB, {count:6,} rows: {ours:.2f} s, "
            f"{ours / bare:.2f} × rosbags alone, {peak_megabytes(opening(path)):.0f} MB of memory",
            flush=True,
        )
    return ours


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the bag is removed.
    for form in FORMS:
        small, large = measure(form, SECONDS / 10), measure(form, SECONDS)
        print(f"{form:4} ten times the size takes {large / small:.1f} times as long")


if __name__ == "__main__":
    main()
