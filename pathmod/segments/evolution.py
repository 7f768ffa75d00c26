"""The genetic stage of PLS-GAS. Each start has a population, and all of them are one stack."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pathmod.engine.linalg import Floats, Ints
from pathmod.resampling.seeds import generator

_STREAM = 4  # apart from those of the starts and of chance


@dataclass(frozen=True)
class Evolution:
    population: int
    generations: int
    mutation: float

    def fittest(
        self, merit: Callable[[Ints], Floats], seed: int, starts: range, rows: int, classes: int
    ) -> Ints:
        """(S, n): each start's best partition. ``merit`` takes partitions (B, n) to (B,)."""

        def fitness_of(partitions: Ints) -> Floats:
            return merit(partitions.reshape(-1, rows)).reshape(partitions.shape[:2])

        rngs, each = [generator(seed, _STREAM, x) for x in starts], np.arange(len(starts))[:, None]
        members = np.array([x.random((self.population, rows)).argsort() % classes for x in rngs])
        fitness = fitness_of(members)
        for _ in range(self.generations):
            order = fitness.argsort(axis=1, kind="stable")  # from the worst to the fittest
            ranks, shifts = zip(*(self.breeding(x, rows, classes) for x in rngs), strict=True)
            kept = np.column_stack([order[:, -1], order[each, np.array(ranks)]])
            members, fitness = members[each, kept], fitness[each, kept]
            children = (members[:, 1:] + np.array(shifts)) % classes
            own = fitness_of(children)
            valid = np.isfinite(own)
            members[:, 1:][valid], fitness[:, 1:][valid] = children[valid], own[valid]
        return np.asarray(members[each[:, 0], fitness.argmax(axis=1)])

    def breeding(self, rng: np.random.Generator, rows: int, classes: int) -> tuple[Ints, Ints]:
        """For each child: its parent's rank from 0, and by how many classes each row moves on."""
        children, odds = self.population - 1, np.arange(1, self.population + 1)
        ranks = rng.choice(self.population, children, p=odds / odds.sum())
        moves = rng.random((children, rows)) < self.mutation
        moves[np.arange(children), rng.integers(rows, size=children)] = True
        shifts = np.zeros(moves.shape, np.intp)
        shifts[moves] = rng.integers(1, classes, moves.sum())
        return ranks, shifts
