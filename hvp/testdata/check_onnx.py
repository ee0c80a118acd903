"""Checks the models that onnx_peers_test.go wrote against its own values, also on other batches where the size is free."""
import base64
import json
import pathlib
import sys

import numpy as np
import onnx
import onnxruntime


def array(stored: dict[str, list[float]]) -> np.ndarray:
    return np.reshape(stored["Values"], stored["Shape"] or [])


def check(case: dict) -> bool:
    """Returns whether the model's batch size is free."""
    model = base64.b64decode(case["Model"])
    onnx.checker.check_model(model, full_check=True)
    session = onnxruntime.InferenceSession(model, options)
    want, free = array(case["Want"]), session.get_outputs()[0].shape[:1] == ["N"]
    for rows in [slice(None), [-1], [1, 0, 1, 1, -1, 0, 0]] if free else [...]:
        feed = {}
        for x in session.get_inputs():
            values = array(case["Inputs"][x.name]).astype(np.int64 if "int" in x.type else np.float32)
            feed[x.name] = values[rows] if x.shape[:1] == ["N"] else values
        got = session.run(None, feed)[0]
        assert got.shape == want[rows].shape, f"the shape is {got.shape}, and not {want[rows].shape}"
        if not case["Random"]:
            np.testing.assert_allclose(got, want[rows], rtol=0, atol=1e-4 * (1 + np.abs(want).max()))
    return free


options = onnxruntime.SessionOptions()
options.intra_op_num_threads = 1
cases, failures, free = json.loads(pathlib.Path(sys.argv[1]).read_text()), 0, 0
for case in cases:
    try:
        free += check(case)
    except Exception as error:
        failures += 1
        print(case["Name"], " ".join(str(error).split())[:300])
print(f"{len(cases)} models, {free} with a free batch size, {failures} wrong")
sys.exit(failures > 0 or 10 * free < len(cases))
