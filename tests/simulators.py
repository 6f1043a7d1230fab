"""Task files around small shell scripts, and the command line that runs them."""

import json
import sys
import time
from pathlib import Path

import pytest

from pymoo_ext.experiments.cli import main

needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="runs shell scripts")

# The longest life is at the thinnest S355 that holds: width = 100 / 1.25^2 / 250 = 0.256.
BEAM = """\
echo "$1 $2" >> "$(dirname "$0")/paid"
awk -v w="$1" -v g="$2" 'BEGIN {
    if (w > 1.8) { print "no mesh at " w > "/dev/stderr"; exit 3 }
    printf "life = %.12g\\nstress = %.12g\\n", 5 - w, 100 / w / (g == "S355" ? 1.5625 : 1)
}'
"""
TASK = """\
command = ["sh", "{here}/sim.sh", "{width}", "{grade}"]
timeout = 60
[variables]
width = { min = 0.1, max = 2 }
grade = { options = ["S235", "S355"] }
[objectives]
life = "maximize"
[constraints]
stress = { max = 250 }
"""


def write_task(folder, script=BEAM, task=TASK):
    (folder / "sim.sh").write_text(script, "utf-8")
    (folder / "task.toml").write_text(task, "utf-8")
    return folder / "task.toml"


def lines_of(path):
    return Path(path).read_text().splitlines() if Path(path).exists() else []


def entries_of(journal):
    """Its evaluations."""
    return [entry for entry in map(json.loads, lines_of(journal)[1:]) if "kind" not in entry]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def command_line(line, capsys):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    return stop.value.code, *capsys.readouterr()
