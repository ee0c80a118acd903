"""TensorBoard's own reader sees what metrics.csv has: while a run trains, after Ctrl-C, and after a crash."""
import pathlib
import signal
import subprocess
import time

import numpy as np
import pandas as pd
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from command import PROGRAM, gantrain


def assert_same(board: EventAccumulator) -> None:
    metrics = pd.read_csv("run/metrics.csv", index_col="step").dropna(axis=1, how="all")
    board.Reload()
    assert sorted(board.Tags()["scalars"]) == sorted(metrics), board.Tags()
    for name in metrics:
        want, got = metrics[name].dropna(), board.Scalars(name)
        assert [event.step for event in got] == list(want.index), name
        np.testing.assert_allclose([event.value for event in got], want, rtol=1e-6)
    last = board.Images("density")[-1]
    assert (last.step, last.encoded_image_string) == (metrics.index[-1], pathlib.Path("run/density.png").read_bytes())


def stop_later(board: EventAccumulator, arguments: str, how: signal.Signals) -> None:
    """Stops a run once the board has seen three more of its scores."""
    def scores() -> int:
        return len(board.Scalars("w1")) if "w1" in board.Reload().Tags()["scalars"] else 0

    wanted = scores() + 3
    process = subprocess.Popen([PROGRAM, "-quiet", *arguments.split()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while scores() < wanted:
        assert process.poll() is None, "the run ended unseen"
        time.sleep(0.01)
    process.send_signal(how)
    assert process.wait() != 0


pathlib.Path("run").mkdir()
watching = EventAccumulator("run")
stop_later(watching, "-out run", signal.SIGINT)
assert_same(watching)
stop_later(watching, "-resume run -checkpoint-every 1h", signal.SIGKILL)
gantrain("-resume run")
assert_same(watching)
assert_same(EventAccumulator("run"))
gantrain("-out run -overwrite -steps 40")
assert_same(EventAccumulator("run"))
