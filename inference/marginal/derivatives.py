"""The compiled derivatives of a joint density that Laplace's method needs."""

from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from inference.model.joint import Joint
from inference.sparse.probing import remembered

Arguments: TypeAlias = tuple[list[jax.Array], jax.Array, jax.Array, jax.Array]
"""`Joint.arguments`, as a compiled function receives them."""

MOST_SEEDS = 128
# With this many fixed effects, a program for many directions repays its compilation if the model's
# arrays are small, or if it has no random effects, so that Hessians in θ are nearly all the work.
MANY_FIXED, MOST_DIRECTIONS = 16, 64


class Derivatives:
    """First and second derivatives along one direction in (θ, u)."""

    third = True
    """Whether third derivatives will be wanted too. They are much the slowest to compile."""

    def __init__(self, joint: Joint) -> None:
        self.joint = joint

        def along(
            outer: jax.Array, inner: jax.Array, direction: jax.Array, arguments: Arguments
        ) -> jax.Array:
            def slope(outer: jax.Array, inner: jax.Array) -> tuple[jax.Array, jax.Array]:
                value, parts = jax.value_and_grad(joint.density, (0, 1))(outer, inner, arguments)
                return jnp.concatenate(parts), value

            step = direction[: len(outer)], direction[len(outer) :]
            gradient, product, value = jax.jvp(slope, (outer, inner), step, has_aux=True)
            return jnp.concatenate([gradient, product, value[None]])

        self._split = joint.fixed.packing.size
        self._still = np.zeros(self._split + joint.random.packing.size)
        self._along = joint.compile(along, self._still, light=joint.model.small)
        self._width = 0
        if (joint.model.small or not joint.random.packing.size) and self._split >= MANY_FIXED:

            def across(
                outer: jax.Array, inner: jax.Array, directions: jax.Array, arguments: Arguments
            ) -> jax.Array:
                products = jax.vmap(along, (None, None, 0, None))
                return products(outer, inner, directions, arguments)[:, len(self._still) : -1]

            self._width = _width(self._split, MOST_DIRECTIONS)
            self._across = joint.compile(across, np.zeros((self._width, len(self._still))))

    def _call(self, theta: np.ndarray, u: np.ndarray, direction: np.ndarray) -> np.ndarray:
        joint = self.joint
        point = joint.fixed.expand(theta), joint.random.expand(u)
        return np.asarray(self._along(*point, direction, joint.arguments))

    def _parts(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outer, inner = vector[..., : self._split], vector[..., self._split : len(self._still)]
        return self.joint.fixed.reduce(outer), self.joint.random.reduce(inner)

    def slope(self, theta: np.ndarray, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """f and its gradients in θ and in u."""
        out = self._call(theta, u, self._still)
        return float(out[-1]), *self._parts(out)

    def curve(
        self,
        theta: np.ndarray,
        u: np.ndarray,
        d_theta: np.ndarray | None = None,
        d_u: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The whole Hessian times (d_theta, d_u), in its θ and u parts."""
        direction = self._still.copy()
        if d_theta is not None:
            direction[: self._split] = self.joint.fixed.expand(d_theta)
        if d_u is not None:
            direction[self._split :] = self.joint.random.expand(d_u)
        return self._parts(self._call(theta, u, direction)[len(direction) :])

    def curves(
        self, theta: np.ndarray, u: np.ndarray, d_theta: np.ndarray, d_u: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """`curve` for each row of `d_theta` and `d_u`."""
        joint, count, size = self.joint, len(d_theta), len(self._still)
        width = self._width or 1
        directions = np.zeros((-(-count // width) * width, size))
        directions[:count, : self._split] = joint.fixed.expand(d_theta)
        if d_u is not None:
            directions[:count, self._split :] = joint.random.expand(d_u)
        point = joint.fixed.expand(theta), joint.random.expand(u)
        for block in directions.reshape(-1, width, size):
            if self._width:
                block[:] = self._across(*point, block, joint.arguments)
            else:
                block[0] = np.asarray(self._along(*point, block[0], joint.arguments))[size:-1]
        return self._parts(directions[:count])


def _width(count: int, most: int) -> int:
    """The rows in each of the fewest turns that take `count`, rounded up to a multiple of four."""
    turns = -(-count // most)
    return -(-count // (4 * turns)) * 4


class SeededDerivatives:
    """The Hessian H in u times many seed vectors at once, and the gradient of such products.

    The programs are compiled for about `count` seeds, and take any number in turns.
    """

    def __init__(self, joint: Joint, count: int, third: bool = True) -> None:
        # Masks change the count a little, and the programs of the whole data should serve a peel.
        width = _width(count, MOST_SEEDS)
        usual = remembered(("width", joint._identity or object(), *joint.counted), lambda: width)
        self.joint, self.width = joint, usual if width <= 1.5 * usual else width

        def products(
            outer: jax.Array, inner: jax.Array, seeds: jax.Array, arguments: Arguments
        ) -> jax.Array:
            slope = jax.grad(lambda inner: joint.density(outer, inner, arguments))
            return jax.vmap(lambda seed: jax.jvp(slope, (inner,), (seed,))[1])(seeds)

        def pullback(
            outer: jax.Array,
            inner: jax.Array,
            seeds: jax.Array,
            weights: jax.Array,
            arguments: Arguments,
        ) -> jax.Array:
            def total(outer: jax.Array, inner: jax.Array) -> jax.Array:
                return jnp.vdot(weights, products(outer, inner, seeds, arguments))

            return jnp.concatenate(jax.grad(total, (0, 1))(outer, inner))

        block = np.zeros((self.width, joint.random.packing.size))
        if third:
            self._pullback = joint.compile(pullback, block, block)
        self._products = joint.compile(products, block)

    def _blocks(self, rows: np.ndarray) -> np.ndarray:
        full = self.joint.random.expand(rows)
        blocks = np.zeros((-(-len(rows) // self.width) * self.width, full.shape[1]))
        blocks[: len(rows)] = full
        return blocks.reshape(-1, self.width, full.shape[1])

    def use(self, seeds: np.ndarray) -> None:
        """Take the rows of `seeds` as the vectors to multiply."""
        self._count, self._seeds = len(seeds), jax.device_put(list(self._blocks(seeds)))

    def products(self, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """H times each seed."""
        joint = self.joint
        point = joint.fixed.expand(theta), joint.random.expand(u)
        blocks = [self._products(*point, seeds, joint.arguments) for seeds in self._seeds]
        return joint.random.reduce(np.concatenate(blocks)[: self._count])

    def pullback(
        self, theta: np.ndarray, u: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gradients in θ and u of sum(weights * products), over the first seeds."""
        joint = self.joint
        point = joint.fixed.expand(theta), joint.random.expand(u)
        total = sum(
            np.asarray(self._pullback(*point, seeds, block, joint.arguments))
            for seeds, block in zip(self._seeds, self._blocks(weights), strict=False)
        )
        outer, inner = np.split(total, [len(point[0])])
        return joint.fixed.reduce(outer), joint.random.reduce(inner)
