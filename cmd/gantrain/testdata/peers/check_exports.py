"""onnxruntime draws from an exported generator as gantrain does, and row by row as the checkpoint's weights say."""
import json
import pathlib

import numpy as np
import onnx
import onnxruntime

from command import gantrain

DRAWS = 20_000
random = np.random.default_rng(1)


def assert_alike(run: str, draws: int) -> None:
    gantrain(f"export -out {run}.onnx {run}")
    gantrain(f"sample -n {draws} -seed 1 -out {run}.npy {run}")
    onnx.checker.check_model(f"{run}.onnx", full_check=True)
    session = onnxruntime.InferenceSession(f"{run}.onnx")
    (noise,) = session.get_inputs()
    (theirs,) = session.run(["samples"], {"noise": random.standard_normal((draws, noise.shape[1]), np.float32)})
    ours = np.load(f"{run}.npy")
    assert theirs.shape[1:] == ours.shape[1:] and draws / 3 < len(theirs) <= draws, theirs.shape
    # Kolmogorov and Smirnov's distance exceeds this by chance in one of 10,000 columns.
    limit = 2.23 * np.sqrt(1 / len(theirs) + 1 / len(ours))
    for a, b in zip(theirs.reshape(len(theirs), -1).T[::7], ours.reshape(draws, -1).T[::7]):
        distance = np.abs(np.searchsorted(np.sort(a), b, "right") / len(a) - np.searchsorted(np.sort(b), b, "right") / len(b)).max()
        assert distance < limit, f"{run}: {distance}"


def read_tensors(path: str) -> dict[str, np.ndarray]:
    content = pathlib.Path(path).read_bytes()
    start = 8 + int.from_bytes(content[:8], "little")
    return {
        name.removeprefix("average."): np.frombuffer(content[start:][slice(*entry["data_offsets"])]).reshape(entry["shape"])
        for name, entry in json.loads(content[8:start]).items() if name.startswith(("average.", "scaling."))
    }


def assert_follows_the_weights(run: str) -> None:
    """Computes a mixture's generator as docs/checkpoint.md and docs/formats.md describe it."""
    t, session = read_tensors(f"{run}/model.safetensors"), onnxruntime.InferenceSession(f"{run}.onnx")
    noise = random.standard_normal((500, session.get_inputs()[0].shape[1]), np.float32)
    hidden, own, (a, b) = noise[:, :len(t["generator.w0"])], noise[:, len(t["generator.w0"]):-2], noise[:, -2:].T
    last = sum(name.startswith("generator.w") for name in t) - 1
    for i in range(last):
        hidden = np.tanh(hidden @ t[f"generator.w{i}"] + t[f"generator.b{i}"])
    draws = hidden @ t[f"generator.w{last}"] + t[f"generator.b{last}"] + own * np.exp(t["generator.log_haze"])
    chance = (2 + np.tanh(hidden @ t["generator.accept.w0"] + t["generator.accept.b0"])[:, 0]) / 3
    want = (t["scaling.centre"] + t["scaling.unit"] * draws)[np.exp(-(a**2 + b**2) / 2) < chance]
    np.testing.assert_allclose(session.run(None, {"noise": noise})[0], want, rtol=1e-5, atol=1e-4)


pathlib.Path("far.json").write_text('{"means": [[100, -3], [110, 0], [120, 5]], "widths": 1, "weights": [1, 2, 5]}')
gantrain("-data far.json -steps 1500 -out mixture")
assert_alike("mixture", DRAWS)
assert_follows_the_weights("mixture")

labels = random.choice(3, 600, p=[0.6, 0.3, 0.1])
np.save("labels.npy", labels)
np.save("pictures.npy", np.clip(random.normal(60 + 70 * np.eye(3)[labels][:, None, None], 20, (600, 8, 12, 3)), 0, 255).astype(np.uint8))
gantrain("-data pictures.npy -labels labels.npy -steps 150 -out images")
assert_alike("images", DRAWS // 10)
