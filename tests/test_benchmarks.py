"""The scripts in `benchmarks/` still fit the code. Nothing is timed here."""

import subprocess
import sys

from support.process import ROOT

# In a process of its own, since a fuzz target replaces the store.
SCRIPT = """
import catalog, faults, fuzz, fuzz_targets, limits, load, tables
for name in fuzz.NAMES:
    target = fuzz_targets.TARGETS[name]()
    print(name, len([target.check(seed) for seed in target.seeds]))
"""


def test_every_script_loads_and_every_fuzz_target_takes_its_seeds():
    call = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(call, cwd=ROOT / "benchmarks", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seeds = dict(map(str.split, done.stdout.splitlines()))
    assert len(seeds) == 8 and "0" not in seeds.values()
