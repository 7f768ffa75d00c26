"""Seeded models of two to eight constructs, and data to fit them to."""

import numpy as np
import pandas as pd

NAMES = (
    "Trust",
    "Perceived usefulness",
    "EOU",
    "Attitude",
    "Intention",
    "Risk",
    "Social influence",
    "Commitment",
)


def random_model(seed):
    """Blocks of one to six items, some formative, and now and then a moderator."""
    random = np.random.default_rng(seed)
    count = 2 + (seed + 3) % 7
    names = [f"`{x}`" for x in random.permutation(NAMES)[:count]]
    lines, columns = [], []
    for name in names:
        items = [f"{name[1:4].lower()}_{at + 1}" for at in range(random.integers(1, 7))]
        lines.append(f"{name} {'<~' if random.random() < 0.25 else '=~'} {' + '.join(items)}")
        columns += items
    density = random.uniform(0.1, 0.6)
    for at, target in enumerate(names[1:], start=1):
        chosen = random.random(at) < density
        chosen[random.integers(at)] = True
        sources = [names[x] for x in np.flatnonzero(chosen)]
        if len(sources) > 1 and random.random() < 0.2:
            sources.append(":".join(random.permutation(sources)[:2]))
        lines.append(f"{target} ~ {' + '.join(sources)}")
    values = random.normal(size=(120, len(columns))) + random.normal(size=(120, 1))
    return "\n".join(lines), pd.DataFrame(values, columns=columns)
