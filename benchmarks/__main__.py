"""`python -m benchmarks [NAME ...]` runs the benchmarks and prints one Markdown table.

Each runs in a process of its own, with numerical libraries held to one thread.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.measure import rows_of

NAMES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*"))


def main(names: list[str]) -> int:
    """Run the named benchmarks, each in its own process, and print their table.

    Returns the exit status.
    """
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print("| work | ours | peer | ratio | target | met | answers agree |")
    print("| --- " * 7 + "|")
    failed, skipped = False, []
    for name in names:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows, reason = process.submit(rows_of, name).result()
        skipped += [reason] if reason else []
        for row in rows:
            met = "yes" if row.met else "**missed**"
            agree = "" if row.agree is None else "yes" if row.agree else "**no**"
            cells = (row.work, row.ours, row.peer, row.ratio, row.target, met, agree)
            print(f"| {' | '.join(cells)} |", flush=True)
            failed |= not row.met or not (row.agree is None or row.agree)
    for reason in skipped:
        print(f"\nNot run in full: {reason}.")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or NAMES))
