"""Time and peak memory of whole commands, at a usual size and at ten times that."""

import os
import subprocess
import sys
import time
from statistics import median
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


# Each is a command, and the one that it is measured against.
RATIOS = [
    (
        "bounds example:random-2+198 --no-witness",
        "bounds example:random-2+198 --fit none",
    ),
    ("bounds example:random-2+198", "bounds example:random-2+198 --fit none"),
    ("bounds example:paper --no-witness", "import sympy"),
    (
        "bounds example:paper --no-witness --digits 10000",
        "bounds example:paper --no-witness --digits 1000",
    ),
]


def measure(command, folder):
    """Seconds and megabytes. Python may keep its bytecode, as it does for an installed package."""
    how = (
        ["-c", command]
        if command.startswith("import")
        else ["-m", "maskedmarkov_sym", *command.split()]
    )
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *how], cwd=folder, env=environment, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss // 1024


def sizes(folder):
    print("| Command | Sizes | Time and memory |")
    for command, values in COMMANDS:
        found = ("{:.2g} s, {} MB".format(*measure(command.format(x), folder)) for x in values)
        cells = f"`{command.format('N')}`", "; ".join(map(str, values)), "; ".join(found)
        print("|", " | ".join(cells), "|", flush=True)


def ratios(folder):
    print("| Command | Against | Times | Ratio |")
    for pair in RATIOS:
        runs = [[measure(command, folder)[0] for command in pair] for _ in range(3)]
        ours, other = map(median, zip(*runs))
        print(f"| `{pair[0]}` | `{pair[1]}` | {ours:.2g} s, {other:.2g} s | {ours / other:.2g} |")


def main(*names):
    with TemporaryDirectory() as folder:
        measure("bounds example:paper", folder)  # This writes the bytecode.
        for part in sizes, ratios:
            if not names or part.__name__ in names:
                part(folder)
