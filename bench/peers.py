"""The step of step.go in JAX and in PyTorch. `go run ./bench` starts this with the name of one."""

import itertools
import json
import sys
import time

import numpy as np

SHIFT, RATE, DECAY, EPSILON = 10.0, 1e-3, 0.9, 1e-8


class Problem:
    def __init__(self, p):
        self.steps, self.products = p["steps"], p["products"]
        self.z, self.v = np.float32(p["z"]), np.float32(p["v"])
        self.sign = np.where(np.arange(len(self.z)) < p["nx"], 1, -1).astype(np.float32)
        self.batches = [
            (np.float32(real).reshape(-1, p["dim"]), np.float32(noise).reshape(-1, p["latent"]))
            for real, noise in zip(p["real"], p["noise"])
        ]
        nets = [p["latent"], *p["hidden"], p["dim"]], [p["dim"], *(p["discriminator_hidden"] or p["hidden"]), 1]
        self.of_generator = 2 * len(p["hidden"]) + 2
        self.shapes = [s for net in nets for a, b in itertools.pairwise(net) for s in ((a, b), (b,))]
        self.sizes = [int(np.prod(shape)) for shape in self.shapes]


def logits(p, weights, real, noise, dense, tanh, join):
    """Returns the discriminator's outputs on real and on generated rows: in one pass if join is given."""

    def net(weights, x):
        for i in range(0, len(weights), 2):
            x = dense(tanh(x) if i else x, weights[i], weights[i + 1])
        return x

    generator, discriminator = weights[: p.of_generator], weights[p.of_generator :]
    fake = net(generator, noise)
    if not join:
        return net(discriminator, real), net(discriminator, fake)
    return net(discriminator, join([real, fake])).reshape(2, -1)


def in_jax(p, flat, joined, transposed):
    """The whole run is one jit of a scan. The solver's vectors are flat, or lists with an array for each layer.
    A transposed batch has a column for each sample."""
    import jax
    import jax.numpy as jnp

    each, leaves = jax.tree.map, jax.tree.leaves

    def split(z):
        return [w.reshape(shape) for w, shape in zip(jnp.split(z, np.cumsum(p.sizes)[:-1]), p.shapes)]

    def loss(z, real, noise):
        dense = (lambda x, w, b: w.T @ x + b[:, None]) if transposed else (lambda x, w, b: x @ w + b)
        join = joined and (lambda batches: jnp.concatenate(batches, axis=int(transposed)))
        real, fake = logits(p, split(z) if flat else z, real, noise, dense, jnp.tanh, join)
        return -(jax.nn.softplus(-real).mean() + jax.nn.softplus(fake).mean())

    def dot(a, b):
        return sum(leaves(each(jnp.vdot, a, b)))

    sign = p.sign if flat else [float(s.ravel()[0]) for s in split(p.sign)]

    def derivatives(z, batches):
        # linearize keeps the forward and the backward pass for all products.
        gradient, product = jax.linearize(lambda z: jax.grad(loss)(z, *batches[-1]), z)
        if len(batches) > 1:
            gradient = jax.grad(loss)(z, *batches[0])
        return each(jnp.multiply, sign, gradient), product

    def step(state, batches):
        z, square, _ = state
        omega, product = derivatives(z, batches)

        def improve(_, solution):
            d, r = solution
            image = each(lambda s, h, r: s * h + SHIFT * r, sign, product(r), r)
            length = dot(r, image) / (dot(image, image) + EPSILON**2)
            return each(lambda d, r: d + length * r, d, r), each(lambda r, i: r - length * i, r, image)

        d, _ = jax.lax.fori_loop(0, p.products, improve, (each(jnp.zeros_like, z), omega))
        square = each(lambda s, d: DECAY * s + (1 - DECAY) * d * d, square, d)
        return (each(lambda z, d, s: z - RATE * d / (jnp.sqrt(s) + EPSILON), z, d, square), square, d), None

    z, v = (jnp.asarray(x) if flat else split(x) for x in (p.z, p.v))
    start = z, each(jnp.zeros_like, z), each(jnp.zeros_like, z)
    batch = each(np.transpose, p.batches) if transposed else p.batches
    batches = each(lambda x: jnp.stack([x] * p.steps), batch)
    scan = jax.jit(lambda state, batches: jax.lax.scan(step, state, batches)[0])

    @jax.jit
    def first():
        omega, product = derivatives(z, batch)
        (moved, _, d), _ = step(start, batch)
        results = omega, product(v), d, each(jnp.subtract, moved, z)
        return [jnp.concatenate([x.ravel() for x in leaves(result)]) for result in results]

    return f"JAX {jax.__version__}", first, lambda: jax.block_until_ready(scan(start, batches))


def in_torch(p, joined):
    """Eager, since torch.compile can't differentiate twice. All products share the gradient's graph."""
    import torch
    from torch.nn.functional import softplus

    sign, batches = torch.tensor(p.sign), [[torch.tensor(x) for x in batch] for batch in p.batches]

    def gradient(z, batch, create_graph):
        weights = [w.view(shape) for w, shape in zip(z.split(p.sizes), p.shapes)]
        real, fake = logits(p, weights, *batch, lambda x, w, b: torch.addmm(b, x, w), torch.tanh, joined and torch.cat)
        return torch.autograd.grad(-(softplus(-real).mean() + softplus(fake).mean()), z, create_graph=create_graph)[0]

    def derivatives(z):
        z = z.detach().requires_grad_()
        kept = gradient(z, batches[-1], True)
        omega = sign * (gradient(z, batches[0], False) if len(batches) > 1 else kept.detach())
        return omega, lambda v: torch.autograd.grad(kept, z, v, retain_graph=True)[0]

    def run(steps=p.steps):
        z, square = torch.tensor(p.z), torch.zeros(len(p.z))
        for _ in range(steps):
            (r, product), d = derivatives(z), torch.zeros_like(z)
            for _ in range(p.products):
                image = product(r).mul_(sign).add_(r, alpha=SHIFT)
                length = r.dot(image).item() / (image.dot(image).item() + EPSILON**2)
                d.add_(r, alpha=length)
                r.sub_(image, alpha=length)
            square.mul_(DECAY).addcmul_(d, d, value=1 - DECAY)
            z.addcdiv_(d, square.sqrt().add_(EPSILON), value=-RATE)
        return z, d

    def first():
        (omega, product), (moved, d) = derivatives(torch.tensor(p.z)), run(1)
        return omega, product(torch.tensor(p.v)), d, moved - torch.tensor(p.z)

    return f"PyTorch {torch.__version__}", first, run


def seconds_for(run, at_least):
    start, runs = time.perf_counter(), 0
    while not runs or time.perf_counter() - start < at_least:
        run()
        runs += 1
    return (time.perf_counter() - start) / runs


def fastest(build, p, **choices):
    """How best to write the step depends on the size, so try the opposite of each choice, and keep what is faster."""
    best = build(p, **choices)
    for choice in list(choices):
        changed = {**choices, choice: not choices[choice]}
        other = build(p, **changed)
        # The first turn compiles. Short runs get more turns, since a wrong choice would flatter nashgan.
        turns, start = [], time.perf_counter()
        while len(turns) < 4 or len(turns) < 20 and time.perf_counter() - start < 10:
            turns.append([seconds_for(run, 0) for _, _, run in (best, other)])
        if np.median(turns[1:], axis=0).argmin():
            best, choices = other, changed
    name, first, run = best
    return ", ".join([name, *(choice for choice, chosen in choices.items() if chosen)]), first, run


for line in sys.stdin:
    request = json.loads(line)
    if request["problem"]:
        p = Problem(request["problem"])
        if sys.argv[1] == "jax":
            name, first, run = fastest(in_jax, p, transposed=True, flat=True, joined=True)
        else:
            p.steps = min(p.steps, 10)
            name, first, run = fastest(in_torch, p, joined=True)
        reply = dict(zip(("omega", "product", "direction", "move"), (x.tolist() for x in first())), name=name)
    else:
        reply = seconds_for(run, request["seconds"]) / p.steps
    print(json.dumps(reply), flush=True)
