"""python tests/benchmarks/run.py [PART] [ARGUMENT...]"""

import os
import sys
from importlib import import_module
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent))

if __name__ == "__main__":
    for name in sys.argv[1:2] or [
        "growth",
        "peers",
        "kinetics",
        "marks",
        "claims",
        "exponentials",
        "certificates",
        "witnesses",
        "calibration",
    ]:
        import_module(name).main(*sys.argv[2:])
