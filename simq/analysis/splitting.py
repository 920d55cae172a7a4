"""Results of `--rare`. Each run gives one weighted estimate, and the runs are independent."""

from dataclasses import dataclass, replace
from functools import cached_property

from simq.analysis import warnings
from simq.analysis.diagnosis import Diagnosis
from simq.analysis.methods import Interval, Refusal, skewed_t
from simq.analysis.point import Sample
from simq.analysis.statistics import Mean, Share, Statistic
from simq.core.errors import Notice
from simq.core.profile import SPLITTING


@dataclass(frozen=True)
class SplitDiagnosis(Diagnosis):
    """Whether a run is long enough, and in its steady state, is seen from the number present."""

    present: Diagnosis

    @property
    def by_runs(self) -> bool:
        return True

    @cached_property
    def effective(self) -> float:
        return self.present.effective

    def heavy_tailed(self, power: int) -> bool:
        return False  # its largest values are those of the retrials, and tell nothing of a tail

    def notices(self) -> list[Notice]:
        return self.present.notices()


def weighted(sample: Sample) -> Sample:
    own, analysis = sample.diagnosis, sample.analysis
    if isinstance(own, SplitDiagnosis) or analysis.profile.model != SPLITTING:
        return sample
    present = analysis.diagnosis_of("in_system") or own
    return replace(sample, diagnosis=SplitDiagnosis(own.whole, own.start, own.profile, present))


def interval(sample: Sample, statistic: Statistic) -> Interval:
    if sample.analysis.profile.model != SPLITTING:
        raise Refusal("these runs were not split; simulate with simq replicate --rare")
    return skewed_t(sample, statistic)


def pointing_to_rare(sample: Sample, statistic: Statistic, notice: Notice) -> Notice:
    """The warning of few events, with the better advice where splitting would find them."""
    # Where splitting applies, only those who are blocked are lost.
    lost = sample.metric.name in ("blocking_probability", "loss_probability")
    blocking = lost and isinstance(statistic, Mean)
    tail = sample.metric.name == "in_system" and isinstance(statistic, Share) and statistic.low >= 0
    if notice != warnings.FEW_EVENTS or not sample.analysis.profile.can_split:
        return notice
    rare = (blocking or tail) and statistic.estimate(sample) < 0.5
    return warnings.FEW_EVENTS_TO_SPLIT if rare else notice
