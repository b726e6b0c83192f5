"""The ICES rules for stocks of category 3, which have an index and no assessment."""

import math
from typing import ClassVar

import numpy as np

from mse.compiled.kernels import builtin_kernel
from mse.compiled.structs import Array1, Struct
from mse.errors import SettingError
from mse.interfaces.advice import Advice, Estimates
from mse.interfaces.data import Data
from mse.interfaces.procedure_parts import Context
from mse.settings import Count, NonNegative, Positive, Share
from procedures.control_rules.compounding import Compounding, or_restart
from procedures.inputs.series import STALE_YEARS, index_ratio, latest, require_span

_TRIGGER, _B, _R, _LC, _REFERENCE, _F, _RATE, _UNCAPPED = range(8)
_RECENT, _EARLIER = 2, 3
_TRIGGER_OVER_LOWEST = 1.4
_MULTIPLIERS = {0.2: 0.95, 0.32: 0.9}
"""Of rfb, by the k that a stock is below."""


class _Rule(Struct):
    """What is NaN is found at the first decision."""

    name: str
    multiplier: float
    trigger: float
    max_increase: float
    max_decrease: float
    restart: float
    lengths: Array1
    pooled: Array1
    pooled_years: int = 0
    lc: float = math.nan
    linf: float = math.nan
    reference_length: float = math.nan


@builtin_kernel
def _pool(rule: _Rule, data: Data, first: int, end: int) -> None:
    rule.pooled[:] = 0.0
    for row in range(max(0, first), end):
        for fleet in range(data.lengths.shape[1]):
            for i in range(len(rule.pooled)):
                if data.lengths[row, fleet, i] > 0.0:
                    rule.pooled[i] += data.lengths[row, fleet, i]


@builtin_kernel
def _mean_above(rule: _Rule, data: Data, row: int, lc: float) -> float:
    _pool(rule, data, row, row + 1)
    total = fish = 0.0
    for i in range(len(rule.lengths)):
        if rule.lengths[i] >= lc:
            total, fish = total + rule.lengths[i] * rule.pooled[i], fish + rule.pooled[i]
    return total / fish if fish > 0.0 else math.nan


@builtin_kernel
def _sampled_end(rule: _Rule, data: Data) -> int:
    end = data.length
    while end > 0 and math.isnan(_mean_above(rule, data, end - 1, -1.0)):
        end -= 1
    return end if data.length - end < STALE_YEARS else 0


@builtin_kernel
def _first_capture(rule: _Rule, data: Data) -> float:
    """The first class with half the modal count."""
    end, mode = _sampled_end(rule, data), 0.0
    _pool(rule, data, end - rule.pooled_years, end)
    for i in range(len(rule.pooled)):
        mode = max(mode, rule.pooled[i])
    for i in range(len(rule.pooled)):
        if rule.pooled[i] >= 0.5 * mode > 0.0:
            return float(rule.lengths[i])
    return math.nan


@builtin_kernel
def _fix_references(rule: _Rule, data: Data, advice: Advice) -> None:
    memory, lowest, total, years = advice.memory, math.inf, 0.0, 0
    for row in range(data.length):
        if 0.0 < data.index[row] < lowest:
            lowest = data.index[row]
    memory[_TRIGGER] = _TRIGGER_OVER_LOWEST * lowest if math.isnan(rule.trigger) else rule.trigger
    if rule.name == "rb":
        return
    memory[_LC] = _first_capture(rule, data) if math.isnan(rule.lc) else rule.lc
    stated, linf = rule.reference_length, rule.linf if rule.linf > memory[_LC] else math.nan
    memory[_REFERENCE] = 0.75 * memory[_LC] + 0.25 * linf if math.isnan(stated) else stated
    for row in range(data.length if rule.name == "chr" else 0):
        rate = data.catch[row] / data.index[row] if data.index[row] > 0.0 else math.nan
        if rate >= 0.0 and _mean_above(rule, data, row, memory[_LC]) > memory[_REFERENCE]:
            total, years = total + rate, years + 1
    memory[_RATE] = total / years if years else math.nan


@builtin_kernel
def _advise(rule: _Rule, data: Data, estimates: Estimates, advice: Advice) -> None:
    memory, index, previous = advice.memory, latest(data.index), data.previous_tac
    if math.isnan(memory[_UNCAPPED]):
        _fix_references(rule, data, advice)
    memory[_B] = 1.0 if index >= memory[_TRIGGER] else index / memory[_TRIGGER]
    if rule.name == "chr":
        tac = index * memory[_RATE]
    else:
        memory[_R] = index_ratio(data, _RECENT, _EARLIER)
        tac = or_restart(previous, rule.restart) * memory[_R]
    if rule.name == "rfb":
        memory[_F] = _mean_above(rule, data, _sampled_end(rule, data) - 1, memory[_LC]) / memory[_REFERENCE]
        tac *= memory[_F]
    tac *= memory[_B] * rule.multiplier
    memory[_UNCAPPED] = advice.tac = tac
    if memory[_B] == 1.0 and previous > 0.0 and math.isfinite(tac):
        advice.tac = min(max(tac, previous * (1.0 - rule.max_decrease)), previous * (1.0 + rule.max_increase))


class Rb(Compounding):
    """ICES's rb rule: the previous TAC, times the index's trend r, a safeguard b, and a half."""

    needs: ClassVar[tuple[str, ...]] = ("index",)
    _name: ClassVar[str] = "rb"
    _steps: ClassVar[tuple[str, ...]] = (
        "trigger",
        "safeguard b",
        "trend r",
        "length at first capture",
        "reference length",
        "length ratio f",
        "target catch / index",
        "TAC before the rule's own cap",
    )

    multiplier: NonNegative | None = None
    """By default 0.5. For rfb, 0.95 if k is under 0.2, and 0.9 if it is under 0.32."""
    trigger: Positive | None = None
    """The index below which b falls. By default, 1.4 times the lowest at its first use."""
    max_increase: NonNegative = 0.2
    """While the index is at or above the trigger."""
    max_decrease: Share = 0.3
    """The same."""

    def _remembers(self) -> bool:
        return True

    def _usual_multiplier(self, context: Context) -> float:
        return 0.5

    def prepare(self, context: Context) -> _Rule:
        if self.restart and not self._compounds:
            raise SettingError("restart", "this rule reopens a fishery by itself. Remove it.")
        require_span(context, "", "index", 1 if self._name == "chr" else _RECENT + _EARLIER)
        lengths = np.array(context.collected["lengths"][0].edges if "lengths" in self.needs else (), float)
        return _Rule(
            name=self._name,
            multiplier=self._usual_multiplier(context) if self.multiplier is None else self.multiplier,
            trigger=self.trigger or math.nan,
            max_increase=self.max_increase,
            max_decrease=self.max_decrease,
            restart=self.restart,
            lengths=lengths,
            pooled=np.zeros(len(lengths)),
        )

    advise = _advise


class _WithLengths(Rb):
    needs: ClassVar[tuple[str, ...]] = ("catch", "index", "lengths")

    linf: Positive | None = None
    """In a study, by default the true one."""
    lc: Positive | None = None
    """The length at first capture. By default, the first class with half the modal count at its first use."""
    pooled_years: Count = 5
    """The last years of samples that give that default."""
    reference_length: Positive | None = None
    """By default, 0.75 lc + 0.25 linf."""

    def prepare(self, context: Context) -> _Rule:
        linf = self.linf or (context.biology.growth or [math.nan])[0]
        if math.isnan(linf) and not self.reference_length:
            raise SettingError("linf", "missing. Give it, or a reference_length.")
        rule = super().prepare(context)
        rule.linf, rule.lc, rule.pooled_years = linf, self.lc or math.nan, self.pooled_years
        rule.reference_length = self.reference_length or math.nan
        return rule


class Rfb(_WithLengths):
    """ICES's rfb rule: as rb, times the mean length over its reference, and with a multiplier that suits growth."""

    _name: ClassVar[str] = "rfb"

    k: Positive | None = None
    """Of growth. In a study, by default the true one."""

    def _usual_multiplier(self, context: Context) -> float:
        k = self.k or (context.biology.growth or [math.nan] * 2)[1]
        for below, multiplier in _MULTIPLIERS.items():
            if k < below:
                return multiplier
        problem = "missing" if math.isnan(k) else f"at {k:.3g} it is too fast for rfb, which is for under 0.32"
        raise SettingError("k", f"{problem}. Give it or a multiplier, or use chr.")


class Chr(_WithLengths):
    """ICES's chr rule: the index, times half the catch / index of the years when fish were large, times b."""

    _name: ClassVar[str] = "chr"
    _compounds: ClassVar[bool] = False
