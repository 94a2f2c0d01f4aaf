"""The base of the metrics that every run of a D2D network records."""

from d2dsim import InputError, Metric, Scenario
from d2dsim.modules import Deployment, Settings


class D2DMetric(Metric):
    """A metric that reads a D2D network."""

    @property
    def network(self) -> Deployment:
        """The network of this run."""
        network: Deployment = self.run.network
        return network

    def check(self, scenario: Scenario) -> None:
        if not isinstance(scenario.network, Settings):
            problem = f"the metric {type(self).__name__} needs the d2d network"
            raise InputError(problem, hint="Remove it from `metrics`.")


class StandardMetric(D2DMetric):
    """A metric that every D2D scenario gets."""

    headline: tuple[str, ...] | None = ()

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        return isinstance(scenario.network, Settings)
