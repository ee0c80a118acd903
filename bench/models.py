"""The models of models.go in JAX and in PyTorch. `go run ./bench` starts this with the name of one, and a number of cores."""

import itertools
import json
import os
import sys
import time

PEER, CORES = sys.argv[1], int(sys.argv[2])
if hasattr(os, "sched_setaffinity"):
    # JAX has no setting that holds all its thread pools.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])

import numpy as np  # noqa: E402

RATE, BETAS, EPSILON = 2e-4, (0.5, 0.999), 1e-8
# In the place of a number of products, this asks PyTorch for the loop that most people write.
USUAL_LOOP = -1
# So many steps of a small model make one call of JAX.
SCANNED = 50
clock = time.process_time if CORES == 1 else time.perf_counter


class Problem:
    def __init__(self, p):
        self.nets, self.of_x, self.curvature_rows = p["nets"], p["of_x"], p["curvature_rows"]
        ends = np.cumsum([np.prod(shape) for shape in p["shapes"]])[:-1]

        def arrays(flat):
            # A bias is a vector in both libraries.
            parts = zip(np.split(np.float32(flat), ends), p["shapes"])
            return [part if i % 2 else part.reshape(shape) for i, (part, shape) in enumerate(parts)]

        self.z, self.v = arrays(p["z"]), arrays(p["v"])
        self.real = np.float32(p["real"]).reshape(p["batch"], *p["sample"])
        self.noise = np.float32(p["noise"]).reshape(p["batch"], -1)


def apply(layers, weights, x, ops):
    weights = iter(weights)
    for layer in layers:
        kind, settings = layer["kind"].removeprefix("nn."), layer["settings"]
        if kind == "Activation":
            x = ops[settings](x)
        elif kind in ("Dense", "Conv", "ConvTranspose", "BatchNorm"):
            x = ops[kind](x, next(weights), next(weights), settings)
        else:
            x = ops[kind](x, settings)
    return x


def losses(p, x, y, real, noise, ops):
    """Returns what x minimises and what y minimises. They share the pass over the generated batch."""
    fake, softplus = apply(p.nets[0], x, noise, ops), ops["softplus"]
    on_real, on_fake = apply(p.nets[1], y, real, ops), apply(p.nets[1], y, fake, ops)
    return softplus(-on_fake).mean(), softplus(-on_real).mean() + softplus(on_fake).mean()


def in_torch(p, channels_last):
    """Eager, with the fused Adam. Products take a second gradient, as in nashgan's default, and share its graph."""
    import torch
    import torch.nn.functional as F

    torch.set_num_threads(CORES)

    def laid_out(x):
        return x.contiguous(memory_format=torch.channels_last) if channels_last and x.dim() == 4 else x

    ops = {
        "Dense": lambda x, w, b, _: torch.addmm(b, x.flatten(1), w),
        "Conv": lambda x, w, b, s: F.conv2d(x, w, b, s["Stride"], s["Pad"]),
        "ConvTranspose": lambda x, w, b, s: F.conv_transpose2d(x, w, b, s["Stride"], s["Pad"]),
        "BatchNorm": lambda x, w, b, _: F.batch_norm(x, None, None, w.view(-1), b, training=True),
        "Reshape": lambda x, shape: laid_out(x.view(-1, *shape)),
        "Upsample": lambda x, s: F.interpolate(x, scale_factor=s["Scale"]),
        "relu": F.relu, "leaky-relu": lambda x: F.leaky_relu(x, 0.2), "tanh": torch.tanh, "softplus": F.softplus,
    }  # fmt: skip
    z, v = ([laid_out(torch.tensor(w)) for w in weights] for weights in (p.z, p.v))
    x, y = [w.requires_grad_() for w in z[: p.of_x]], [w.requires_grad_() for w in z[p.of_x :]]
    real, noise = laid_out(torch.tensor(p.real)), torch.tensor(p.noise)
    adam = torch.optim.Adam(z, RATE, BETAS, EPSILON, fused=True)

    def gradients(create_graph):
        of_x, of_y = losses(p, x, y, real, noise, ops)
        return torch.autograd.grad(of_x, x, retain_graph=True, create_graph=create_graph) + torch.autograd.grad(of_y, y, create_graph=create_graph)

    usual_adams = [torch.optim.Adam(weights, RATE, BETAS, EPSILON) for weights in (x, y)]

    def usual_step():
        """The discriminator's step and then the generator's, each with a plain Adam."""
        fake = apply(p.nets[0], x, noise, ops)
        usual_adams[1].zero_grad()
        (F.softplus(-apply(p.nets[1], y, real, ops)).mean() + F.softplus(apply(p.nets[1], y, fake.detach(), ops)).mean()).backward()
        usual_adams[1].step()
        usual_adams[0].zero_grad()
        F.softplus(-apply(p.nets[1], y, fake, ops)).mean().backward()
        usual_adams[0].step()

    def step(products):
        if products == USUAL_LOOP:
            return usual_step()
        # Reverse mode gives Jᵀv, which costs what Jv does.
        omega = gradients(False)
        if products:
            again = gradients(True)
            for _ in range(products):
                torch.autograd.grad(again, z, v, retain_graph=True)
        for w, gradient in zip(z, omega):
            w.grad = gradient.detach() if gradient.stride() == w.stride() else torch.empty_like(w).copy_(gradient.detach())
        adam.step()

    def first():
        omega = gradients(True)
        return [w.detach().numpy() for w in omega], [w.numpy() for w in torch.autograd.grad(omega, z, v)]

    return f"PyTorch {torch.__version__}", first, step


def in_jax(p, channels_last):
    """A step is one jit that is given its old buffers."""
    import jax
    import jax.numpy as jnp

    each, order = jax.tree.map, "NHWC" if channels_last else "NCHW"

    def laid_out(x):
        return x.transpose(0, 2, 3, 1) if channels_last and x.ndim == 4 else x

    def dense(x, w, b, _):
        x = x.transpose(0, 3, 1, 2) if channels_last and x.ndim == 4 else x
        return x.reshape(len(x), -1) @ w + b

    def by_channel(w):
        return w.reshape(-1) if channels_last else w.reshape(-1, 1, 1)

    def conv(x, w, b, s):
        return jax.lax.conv_general_dilated(x, w, [s["Stride"]] * 2, [(s["Pad"],) * 2] * 2, dimension_numbers=(order, "OIHW", order)) + by_channel(b)

    def conv_transpose(x, w, b, s):
        pads = [(s["Kernel"] - 1 - s["Pad"],) * 2] * 2
        return jax.lax.conv_transpose(x, w, [s["Stride"]] * 2, pads, dimension_numbers=(order, "OIHW", order), transpose_kernel=True) + by_channel(b)

    def batch_norm(x, w, b, _):
        return jax.nn.standardize(x, tuple(order.index(axis) for axis in "NHW"), epsilon=1e-5) * by_channel(w) + by_channel(b)

    ops = {
        "Dense": dense, "Conv": conv, "ConvTranspose": conv_transpose, "BatchNorm": batch_norm,
        "Reshape": lambda x, shape: laid_out(x.reshape(-1, *shape)),
        "Upsample": lambda x, s: x.repeat(s["Scale"], order.index("H")).repeat(s["Scale"], order.index("W")),
        "relu": jax.nn.relu, "leaky-relu": lambda x: jax.nn.leaky_relu(x, 0.2), "tanh": jnp.tanh, "softplus": jax.nn.softplus,
    }  # fmt: skip
    batch, v = (jnp.asarray(laid_out(p.real)), jnp.asarray(p.noise)), each(jnp.asarray, p.v)

    def gradients(z, batch):
        x, y = z[: p.of_x], z[p.of_x :]
        # XLA merges the two forward passes.
        return jax.grad(lambda x: losses(p, x, y, *batch, ops)[0])(x) + jax.grad(lambda y: losses(p, x, y, *batch, ops)[1])(y)

    def update(state, batch, v, products):
        z, mean, square, _ = state
        omega = gradients(z, batch)
        if products:
            again, product = jax.linearize(lambda z: gradients(z, each(jnp.flip, batch)), z)
            omega = each(lambda a, b: (a + b) / 2, omega, again)
            # Each product feeds the next, or XLA would compute only one.
            v = jax.lax.fori_loop(0, products, lambda _, u: each(lambda v, j: v + 1e-3 * j, v, product(u)), v)
        else:
            v = []
        mean = each(lambda m, g: BETAS[0] * m + (1 - BETAS[0]) * g, mean, omega)
        square = each(lambda s, g: BETAS[1] * s + (1 - BETAS[1]) * g * g, square, omega)
        return each(lambda w, m, s: w - RATE * m / (jnp.sqrt(s) + EPSILON), z, mean, square), mean, square, v

    update = jax.jit(update, static_argnums=3, donate_argnums=0)
    state = [each(jnp.array, p.z), each(jnp.zeros_like, p.z), each(jnp.ones_like, p.z), []]

    def step(products):
        state[:] = jax.block_until_ready(update((*state[:3], []), batch, v, products))

    def first():
        omega, transposed = jax.vjp(lambda z: gradients(z, batch), each(jnp.asarray, p.z))
        return omega, transposed(v)[0]

    return f"JAX {jax.__version__}", first, step


def small_in_jax(p: Problem, flat: bool, joined: bool, transposed: bool):
    """A bare step on a small zero-sum GAN: two gradients, minimal-residual iterations on the second batch, and RMSProp.
    The vectors may be flat, real and generated rows may share a pass, and a batch may have a column for each sample."""
    import jax
    import jax.numpy as jnp

    each, ends = jax.tree.map, np.cumsum([w.size for w in p.z])[:-1]
    ops = {"Dense": lambda x, w, b, _: w.T @ x + b.reshape(-1, 1) if transposed else x @ w + b, "tanh": jnp.tanh}

    def held(arrays):
        return jnp.concatenate([w.ravel() for w in arrays]) if flat else each(jnp.asarray, arrays)

    def loss(z, real, noise):
        if flat:
            z = [w.reshape(like.shape) for w, like in zip(jnp.split(z, ends), p.z)]
        x, y = z[: p.of_x], z[p.of_x :]
        rows = [real, apply(p.nets[0], x, noise, ops)]
        if joined:
            on_real, on_fake = apply(p.nets[1], y, jnp.concatenate(rows, int(transposed)), ops).reshape(2, -1)
        else:
            on_real, on_fake = (apply(p.nets[1], y, batch, ops) for batch in rows)
        return -(jax.nn.softplus(-on_real).mean() + jax.nn.softplus(on_fake).mean())

    signs = [1.0 if i < p.of_x else -1.0 for i in range(len(p.z))]
    signs = held([np.full_like(w, sign) for w, sign in zip(p.z, signs)]) if flat else signs
    batches = [[rows[:n].T if transposed else rows[:n] for rows in (p.real, p.noise)] for n in (None, p.curvature_rows)]

    def omega(z, batch):
        return each(jnp.multiply, signs, jax.grad(loss)(z, *batch))

    def dot(a, b):
        return sum(jax.tree.leaves(each(jnp.vdot, a, b)))

    def update(state, batches, products):
        z, square = state
        again, product = jax.linearize(lambda z: omega(z, batches[1]), z)
        d, r = each(jnp.zeros_like, z), each(lambda a, b: (a + b) / 2, omega(z, batches[0]), again)
        for _ in range(products):
            image = each(lambda j, r: j + 10 * r, product(r), r)
            length = dot(r, image) / (dot(image, image) + EPSILON**2)
            d, r = each(lambda d, r: d + length * r, d, r), each(lambda r, i: r - length * i, r, image)
        square = each(lambda s, d: BETAS[1] * s + (1 - BETAS[1]) * d * d, square, d)
        return (each(lambda z, d, s: z - RATE * d / (jnp.sqrt(s) + EPSILON), z, d, square), square), None

    scan = jax.jit(lambda state, batches, products: jax.lax.scan(lambda s, b: update(s, b, products), state, batches)[0], static_argnums=2)
    start, stacked = (held(p.z), each(jnp.ones_like, held(p.z))), each(lambda rows: jnp.stack([rows] * SCANNED), batches)

    def first():
        value, back = jax.vjp(lambda z: omega(z, batches[0]), held(p.z))
        return jax.tree.leaves(value), jax.tree.leaves(back(held(p.v))[0])

    return f"JAX {jax.__version__}", first, lambda products: jax.block_until_ready(scan(start, stacked, products))


def ways_to_run(p: Problem) -> list:
    if p.curvature_rows:
        return [small_in_jax(p, *way) for way in itertools.product((False, True), repeat=3)]
    return [(in_jax if PEER == "jax" else in_torch)(p, last) for last in {False, p.real.ndim == 4}]


def seconds_for(step, products, at_least):
    start, runs = clock(), 0
    while not runs or clock() - start < at_least:
        step(products)
        runs += 1
    return (clock() - start) / runs


def fastest(steps, products):
    """The first turn compiles."""
    turns = [[seconds_for(step, products, 0.05) for step in steps] for _ in range(4)]
    return steps[np.min(turns[1:], axis=0).argmin()]


for line in sys.stdin:
    request = json.loads(line)
    if request["model"]:
        p = Problem(request["model"])
        ways, chosen = ways_to_run(p), {}
        name, first, _ = ways[-1]
        omega, product = (np.concatenate([np.ravel(w) for w in arrays]).tolist() for arrays in first())
        reply = {"name": name, "omega": omega, "product": product}
    else:
        products = request["products"]
        if products not in chosen:
            chosen[products] = fastest([step for _, _, step in ways], products)
        reply = seconds_for(chosen[products], products, request["seconds"]) / (SCANNED if p.curvature_rows else 1)
    print(json.dumps(reply), flush=True)
