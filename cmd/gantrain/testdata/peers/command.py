"""Each check gets the path of gantrain, and an empty folder to work in."""
import os
import subprocess
import sys

PROGRAM = sys.argv[1]
os.chdir(sys.argv[2])


def gantrain(line: str) -> str:
    done = subprocess.run([PROGRAM, *line.split()], capture_output=True, text=True)
    assert done.returncode == 0, f"gantrain {line}: {done.stderr}"
    return done.stdout
