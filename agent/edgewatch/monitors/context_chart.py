"""Watches how often each symbol follows each context of a learned tree."""

from typing import Any

from edgewatch.monitors.charts import Chart, ChartMonitor
from edgewatch.monitors.symbol_charts import check_size, symbol_chart


class ContextChart(ChartMonitor):
    name = "context_chart"

    def make_chart(self, parameters: dict[str, Any]) -> Chart:
        check_size(len(parameters["edges"]) + 1, max(map(len, parameters["contexts"])))
        return symbol_chart(parameters, parameters["contexts"])
