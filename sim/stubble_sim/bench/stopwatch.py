"""Run as a script: runs its arguments as a command, and prints its seconds, peak MB and CPU time.

It is a small process of its own, since a child's peak memory starts from its parent's.
"""

import subprocess
import sys
import time


def _peak_mb_and_cpu_s() -> tuple[float, float]:
    if sys.platform == "win32":
        return float("nan"), float("nan")
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_maxrss * unit_bytes / 1e6, used.ru_utime + used.ru_stime


if __name__ == "__main__":
    began_s = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
    print(time.perf_counter() - began_s, *_peak_mb_and_cpu_s())
    sys.exit(status)
