"""A daemon's metrics, read by the Prometheus project's own parser."""

from prometheus_client.parser import text_string_to_metric_families


class Metrics:
    """One scrape."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]

    def names(self) -> set[str]:
        return {sample.name for sample in self.samples}

    def value(self, name: str, /, **labels: str) -> float:
        """The sum of the series of `name` that carry these labels. An unknown name is an error, not zero."""
        series = [sample for sample in self.samples if sample.name == name]
        if not series:
            raise KeyError(f"no metric {name}; there are {sorted(self.names())}")
        return sum(sample.value for sample in series if labels.items() <= sample.labels.items())
