"""Time and peak memory of whole commands, at a usual size and at ten times that."""

import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

COMMANDS = [
    ("--help", [""]),
    ("bounds example:paper", [""]),
    ("bounds example:paper --no-witness", [""]),
    ("simulate example:paper --steps {0} -o {0}.txt", ["1e7", "1e8"]),
    ("infer {}.txt", ["1e7", "1e8"]),
    ("infer {}.txt --no-witness", ["1e7", "1e8"]),
    ("simulate example:martinez --steps {0} -o {0}.csv", ["1e5", "1e6"]),
    ("infer {}.csv", ["1e5", "1e6"]),
    ("bounds example:paper --no-witness --digits {}", [100, 1000, 10000]),
    ("bounds example:random-2+{} --fit none", [20, 200]),
    ("sweep example:paper --over dmu=-1:2.7:{}", [20, 200]),
]


def measure(command, folder):
    start = time.perf_counter()
    arguments = [sys.executable, "-m", "maskedmarkov_sym", *command.split()]
    process = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{time.perf_counter() - start:.2g} s, {usage.ru_maxrss // 1024} MB"


def main():
    print("| Command | Sizes | Time and memory |")
    with TemporaryDirectory() as folder:
        for command, sizes in COMMANDS:
            found = "; ".join(measure(command.format(size), folder) for size in sizes)
            print(
                f"| `{command.format('N')}` | {'; '.join(map(str, sizes))} | {found} |", flush=True
            )
