"""Times the first `techsched benchmark`, on an empty cache.

Usage: `python measurements/first_run.py [ROUNDS]`
"""

import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

if __name__ == "__main__":
    command = [sys.executable, "-m", "techsched_gym", "benchmark"]
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 1):
        with TemporaryDirectory() as cache:
            variables, started = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
            subprocess.run(command, cwd=cache, env=variables, stdout=subprocess.DEVNULL, check=True)
            print(f"{time.perf_counter() - started:.1f} s", flush=True)
