"""Ben-Gal, Morag and Shmilovici, the context-tree control chart."""

import numpy as np
from scipy.stats import norm

from edgewatch.methods.context_chart import prune, reference_length
from support import symbolic_papers as paper
from support.charts import buffer_levels

# By spread: the chances of steps +1, 0 and -1, and the per cent of runs that signal.
TABLE_2 = {
    1: ("0.16 0.68 0.16", "0"),
    1.5: ("0.25 0.5 0.25", "20"),
    2: ("0.31 0.38 0.31", "74"),
    0.5: ("0.02 0.976 0.02", "100"),
}


def step_chances(draws, edge, digits):
    chances = draws.sf(edge), draws.cdf(edge) - draws.cdf(-edge), draws.cdf(-edge)
    return " ".join(f"{chance:.{digits}f}" for chance in chances)


def buffer_example():
    levels = buffer_levels(np.array([-0.4326, -1.6656, 0.1253, 0.2877, -1.1465]))
    yield "Table 1: levels", "0 4 4 4 3", " ".join(map(str, levels))
    yield "reference length for 15 categories", "853", str(reference_length(15))
    yield (
        "Fig. 8: 1000 levels give 5 contexts",
        "yes",
        f"in {paper.five_context_percent(1000):.0f} %",
    )
    limit, corrected = paper.EXACT_BUFFER.printed_limit(), paper.EXACT_BUFFER.corrected_limit()
    yield "control limit", "48", f"{limit:.2f} (corrected: {corrected:.2f})"
    for spread, (chances, signals) in TABLE_2.items():
        total, conditional = paper.buffer_statistics(spread)
        found = 100 * np.mean(total > limit), 100 * np.mean(conditional > corrected)
        place = f"Table 2, spread {spread}"
        yield f"{place}: steps", chances, step_chances(norm(scale=spread), 0.9945, 3)
        yield f"{place}: % that signal", signals, f"{found[0]:.1f} (corrected: {found[1]:.1f})"
    yield "Table 3, mean 1: steps", "0.5 0.49725 0.00275", step_chances(norm(loc=1), 1, 5)


def appendix():
    contexts, gains, threshold = prune([4, 4, 4, 3, 3, 2], 5)
    yield "Table A2: gains of nodes 3 and 4", "2.17 0.83", f"{gains[3,]:.2f} {gains[4,]:.2f}"
    yield "Table A2: threshold", "33.7", f"{threshold:.1f}"
    yield "Table A2: contexts left", "1", str(len(contexts))
    strict, gentle = (paper.five_context_percent(175, pruning) for pruning in (2, 0.5))
    found = f"in {strict:.0f} % ({gentle:.0f} % with C = 0.5)"
    yield "Fig. A2: 175 levels give 5 contexts", "yes", found


def table() -> list[tuple[str, str, str]]:
    return [*buffer_example(), *appendix()]
