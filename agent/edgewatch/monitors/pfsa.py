"""Watches how often each symbol follows the last `depth` symbols."""

from typing import Any

from edgewatch.kernels.chain import all_contexts
from edgewatch.monitors.charts import Chart, ChartMonitor
from edgewatch.monitors.symbol_charts import check_size, symbol_chart


class Pfsa(ChartMonitor):
    name = "pfsa"

    def make_chart(self, parameters: dict[str, Any]) -> Chart:
        shape = len(parameters["edges"]) + 1, parameters["depth"]
        check_size(*shape)
        return symbol_chart(parameters, all_contexts(*shape))
