"""What the max-stable families share whose terms have a joint density at any stations."""

from typing import Any

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._ext.conditioning.term_laws import TermLaw
from rbfield._ext.vectors import GaussianVectors
from rbfield.conditioning.observations import observations
from rbfield.conditioning.scheme import check_method
from rbfield.fields import VariogramField, located
from rbfield.models.base import MaxStableModel
from rbfield.models.gaussian import GaussianModel
from rbfield.models.samplers import ConditionalSampler, ModelSampler
from rbfield.sampler import Sampler
from rbfield.schemes.screening import Screening
from rbfield.sites import Sites, as_sites


class ConditionedModel(GaussianModel, MaxStableModel):
    """A family gives its terms twice: to the scan, and as a law at the stations."""

    def _term_law(self) -> TermLaw:
        """Return how its terms are made of its Gaussian field."""
        raise NotImplementedError

    def _screening(self, vectors: GaussianVectors, maxima: bool, extreme: float = 0.0) -> Screening:
        """Return its terms. `extreme` is the size of any value that a sample starts from."""
        raise NotImplementedError

    def _supply(self, vectors: GaussianVectors, sites: Sites, maxima: bool) -> Screening:
        return self._screening(vectors, maxima)

    def _conditional(
        self, sites: Any, given: tuple[Any, Any, Any], how: tuple[str, int | None], budget: Budget
    ) -> Sampler:
        (observed_sites, observed, observed_margins), (method, sweeps) = given, how
        stations = as_sites(observed_sites, budget)
        if not isinstance(self._field, VariogramField):
            stations = stations.as_given()
        targets = as_sites(self._field.default_sites() if sites is None else sites, budget)
        targets, stations = self._with_stations(targets, stations)
        targets = located(self._field, targets)[1]
        field = self._field.for_sites(targets)
        known = observations(field, targets, stations, observed, observed_margins)
        check_method(method, sweeps, len(known.values), budget)
        if not len(known.values):
            notes.warn("every observed value is NaN, so the samples are not conditioned")
            return ModelSampler(self, targets, budget)
        return ConditionalSampler.given(known, method, sweeps, self, targets, budget)
