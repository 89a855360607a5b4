"""Wall time and peak memory of whole processes, beside one that only imports the package.

python benchmarks/footprint.py [WORD...] runs the cases whose names hold a word. It needs Linux.
python benchmarks/footprint.py --against FOLDER compares start-up with the checkout of another version there.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent
COMMAND = "from lumped.cli import app; app(['run', '../models/two_dof.toml'])"
CASES = {
    "import only": "pass",
    "first `lumped run`, compiling": COMMAND,
    "later `lumped run`": COMMAND,
    "1e6 two_dof lives": "ensemble(WORKLOADS['two_dof'](), samples=10**6)",
    "1e7 two_dof lives": "ensemble(WORKLOADS['two_dof'](), samples=10**7)",
    "1,000 lives of a 100-mass chain": "ensemble(chain(100), samples=1000)",
    "1,000 lives of a 1,000-mass chain": "ensemble(chain(1000), samples=1000)",
    "1,000 lives of a 10,000-mass chain": "ensemble(chain(10**4), samples=1000)",
    "one life of notched_70, compiling the low-rank path": "ensemble(lattice(70, 1 / 70, 14), samples=1)",
    "100 lives of notched_70": "ensemble(lattice(70, 1 / 70, 14), samples=100)",
    "1,000 lives of notched_70": "ensemble(lattice(70, 1 / 70, 14), samples=1000)",
    "1,000 lives, notched lattice of 100,084 springs": "ensemble(lattice(224, 1 / 224, 44), samples=1000)",
    "one trajectory of that lattice": "simulate(lattice(224, 1 / 224, 44))",
    "one life of a 100,000-mass chain": "ensemble(chain(10**5), samples=1)",
}
START_UP = ("--help", "run models/two_dof.toml --samples 100")
REPEATS = 5


def measure(code: str, cache: str) -> tuple[float, float]:
    script = f"from lumped import *; from workloads import *; {code}"
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", script], cwd=HERE, env=environment, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {code}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def cpu_seconds(checkout: Path, command: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    arguments = [sys.executable, "-m", "lumped", *command.split()]
    child = subprocess.Popen(arguments, cwd=checkout, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed in {checkout}: lumped {command}")
    return usage.ru_utime + usage.ru_stime


def compare_start_up(other: Path) -> None:
    """The versions take turns, so that a busy spell slows both. The first turn fills their caches."""
    print("| Command | CPU seconds | In the other version | Speed-up |\n" + "| --- " * 4 + "|")
    for command in START_UP:
        turns = [(cpu_seconds(HERE.parent, command), cpu_seconds(other, command)) for _ in range(1 + REPEATS)]
        ours, theirs = map(statistics.median, zip(*turns[1:], strict=True))
        print(f"| `lumped {command}` | {ours:.2f} | {theirs:.2f} | {theirs / ours:.2f}x |", flush=True)


if __name__ == "__main__" and sys.argv[1:2] == ["--against"]:
    compare_start_up(Path(sys.argv[2]))
elif __name__ == "__main__":
    print("| Process | Seconds | Peak MB | Memory over import |\n" + "| --- " * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        base = None
        for i, (name, code) in enumerate(CASES.items()):
            if i < 2 or any(word in name for word in sys.argv[1:] or [""]):
                seconds, peak = measure(code, folder)
                base = base or peak
                print(f"| {name} | {seconds:.1f} | {peak:,.0f} | {peak / base:.1f}x |", flush=True)
