"""The production buffer of Ben-Gal, Morag and Shmilovici, on a context chart.

Each step, a normal draw moves the level down, up or not at all, and the level wraps around at 5.
When the draws spread more or less widely, every level stays as likely as before, so a limit on the
level sees nothing. Only the order changes.

    python examples/buffer.py
"""

import numpy as np

from edgewatch.methods.context_chart import ContextTree

LEVELS, RUN, RUNS = 5, 125, 1000
random = np.random.default_rng(0)


def buffer(steps, spread=1.0):
    draws = spread * random.normal(size=steps)
    moves = np.sign(draws) * (abs(draws) > 0.9945)
    return (random.integers(LEVELS) + np.cumsum(moves).astype(int)) % LEVELS


tree = ContextTree.fit(buffer(1000), LEVELS)
print(f"Learned {len(tree.contexts)} contexts from 1000 levels. Chance of each next level:")
for (level,), chances in zip(tree.contexts, tree.probabilities, strict=True):
    print(f"  after {level}: {'  '.join(f'{chance:.2f}' for chance in chances)}")

print(f"\nRuns of {RUN} steps that signal, of {RUNS}. A spread of 1 is healthy.")
print("  spread  mean level  printed limit  corrected limit")
for spread in (1, 1.5, 2, 0.5):
    runs = [buffer(RUN + 1, spread) for _ in range(RUNS)]
    found = [tree.statistic(run) for run in runs]
    printed = np.mean([each.total > tree.printed_limit() for each in found])
    corrected = np.mean([each.two_sample > tree.corrected_limit() for each in found])
    print(f"  {spread:6}  {np.mean(runs):10.1f}  {printed:13.1%}  {corrected:15.1%}")

stream = np.concatenate([buffer(500), buffer(500, spread=2)])
over = tree.slide(stream, RUN) > tree.corrected_limit(alpha=1e-6)  # strict: it tests at every step
step = int(over.argmax())
by_context = tree.statistic(stream[step - RUN : step + 1]).by_context
(level,) = max(by_context, key=by_context.get)
print(f"\nThe spread doubles at step 500. A sliding window signals at step {step},")
print(f"mostly for what follows level {level}.")
