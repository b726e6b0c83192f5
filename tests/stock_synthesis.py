"""A made-up annual, one-area stock, simulated by Stock Synthesis 3.30's equations.

The plus group grows like any other age.
"""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.stock_synthesis_report import report_text

START, END, LAST = 2001, 2012, 2014
BENCH, VIRG, INIT = START - 3, START - 2, START - 1
YEARS, MAIN = range(START, LAST + 1), range(START, END + 1)
AGES, EDGES = np.arange(9), np.arange(4.0, 92.0, 2.0)
LENGTHS = EDGES + 1
NAMES = {1: "Trawl", 2: "Longline", 3: "Acoustic", 4: "Pots"}
CATCH, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4  # the types of fleet
SURVEYS = {3: (7, 0.7, 0.2, MAIN[1::2]), 4: (10, 0.02, 0.35, MAIN[3:])}  # month, catchability, standard error, years
R0, STEEPNESS, SIGMA, BIAS, FEMALE, CV, DISCARD_MORTALITY = 24000.0, 0.72, 0.45, 0.9, 0.45, 0.12, 0.6
DEVS = dict(
    zip(YEARS, [0.31, -0.42, 0.08, 0.55, -0.27, -0.61, 0.19, 0.44, -0.13, -0.35, 0.26, -0.05, 0, 0], strict=True)
)
F = {VIRG: (0, 0), INIT: (0.08, 0.03), BENCH: (0.21, 0.11)}
F |= {y: (0.12 + 0.3 * np.sin(i / 4.5) ** 2, 0.04 + 0.012 * i) for i, y in enumerate(YEARS)}


def _logistic(middle, width):
    return 1 / (1 + np.exp(-np.log(19) * (LENGTHS - middle) / width))


def _key(mean):
    """The age-length key [sex, age, length]: normal, with the tails in the end bins."""
    z = (EDGES[1:] - mean[..., None]) / (CV * mean[..., None])
    grid = np.linspace(-9, 9, 3601)
    density = np.exp(-(grid**2) / 2)
    return np.diff(np.interp(z, grid, (density.cumsum() - density / 2) / density.sum()), prepend=0, append=1)


def _rates(y, types):
    """Each fishing fleet's F, or under Pope's equation its harvest rate, on fully selected fish."""
    bycatch = {f: (y != VIRG) * (0.15 + 0.1 * np.cos(y)) for f, kind in types.items() if kind == BYCATCH}
    return dict(zip((1, 2), F[y], strict=True)) | bycatch


def _schedules(sexes, types, discard_mortality, varying, spawn_month):
    """Biology and selectivity by year, as [sex, age] arrays. `m` is all natural deaths, and `m1` omits predators."""
    sex, out = np.arange(abs(sexes))[:, None], {}
    linf, a = 66.0 - 9 * sex, 9e-6 + 1e-6 * sex
    weight, maturity = (a * LENGTHS**3.05)[:, None], _logistic(39, 9)
    length = linf + (11 - linf) * np.exp(-(0.27 + 0.06 * sex) * AGES)
    for y in YEARS:
        drift = varying * (min(y, END) - START) / (END - START)
        k = (0.27 + 0.06 * sex) * (1 + 0.25 * drift)
        middle = linf + (length - linf) * np.exp(-k / 2)
        begin, mid = _key(length), _key(middle)
        spawning = (mid if spawn_month >= 7 else begin) * maturity * (sex == 0)[..., None]
        b = SimpleNamespace(linf=linf[:, 0], k=k[:, 0], a=a[:, 0], length=length, middle=middle, fleet={})
        b.m = b.m1 = (0.24 + 0.07 * sex) * (1 + 0.3 * drift) + 0 * AGES
        b.weight, b.mid_weight, b.length_maturity = (begin * weight).sum(-1), (mid * weight).sum(-1), begin @ maturity
        b.mature, b.fecundity = spawning.sum(-1) * (AGES > 0), (spawning * weight).sum(-1) * (AGES > 0)
        curves = {1: (29 + 7 * (varying and y >= 2007), 10), 2: (44, 13), 3: (23, 8), 4: (34, 15)}
        b.predation = {}
        for f, kind in types.items():
            half, width = curves.get(f, (24 if kind == BYCATCH else 19, -12))  # the added fleets take small fish
            caught, kept, dying = mid * _logistic(half + 3 * sex, width)[:, None], 1, 1
            if kind == BYCATCH:
                kept = 0
            elif f == 1 and discard_mortality is not None:
                kept, dying = _logistic(35, 7), discard_mortality
            parts = caught, caught * (kept + (1 - kept) * dying), caught * kept
            # Both are [selected, dead or retained; sex; age].
            num, bio = np.array([p.sum(-1) for p in parts]), np.array([(p * weight).sum(-1) for p in parts])
            with np.errstate(invalid="ignore"):  # the kept fish of a fleet that keeps none weigh 0 / 0
                b.fleet[f] = SimpleNamespace(num=num, bio=bio, weight=bio / num, length=caught @ LENGTHS / num[0])
            if kind == PREDATOR:
                b.predation[f] = 0.2 + varying * 0.1 * np.sin(min(y, END))
                b.m = b.m + b.predation[f] * num[0]
        out[y] = b
        length = np.hstack([length[:, :1], (linf + (length - linf) * np.exp(-k))[:, :-1]])
    return out | {BENCH: out[END], VIRG: out[START], INIT: out[START]}


def _simulate(bio, sexes, types, spawn_month, pope, fished, first):
    """The state of each year from the virgin one on. Recruits spawned after 1 January settle a year later.

    `first` is their age when they do.
    """
    timing, lag = (spawn_month - 1) / 12, int(spawn_month > 1)
    split = np.array([FEMALE, 1 - FEMALE] if sexes == 2 else [1.0])
    share, out = FEMALE if sexes == -1 else 1, {}
    for y in range(VIRG, LAST + 1):
        b, s = bio[y], SimpleNamespace(f={f: rate * fished for f, rate in _rates(y, types).items()})
        killing = sum(rate * b.fleet[f].num[1] for f, rate in s.f.items())
        s.z = b.m - np.log(1 - killing) if pope else b.m + killing
        s.n = np.zeros_like(s.z)
        if y < START:
            s.n[:, first] = R0 * split
            s.n[:, first + 1 :] = s.n[:, [first]] * np.exp(-s.z[:, first:-1].cumsum(1))
            s.n[:, -1] /= 1 - np.exp(-s.z[:, -1])
        elif y == START:
            s.n[:] = out[INIT].n
            s.n[:, first] *= lag
        else:
            alive = out[y - 1].n * np.exp(-out[y - 1].z)
            s.n[:, 1:] = alive[:, :-1]
            s.n[:, -1] += alive[:, -1]
            s.n[:, first] += lag * out[y - 1].recruits * split
        spawners = share * s.n * np.exp(-s.z * timing)
        s.ssb, s.mature = (spawners * b.fecundity).sum(), (spawners * b.mature).sum()
        s.expected = s.adjusted = s.recruits = R0
        if y >= START:
            ratio = (s.ssb + 0.1) / out[VIRG].ssb
            s.expected = 4 * STEEPNESS * R0 * ratio / (1 - STEEPNESS + (5 * STEEPNESS - 1) * ratio)
            s.adjusted = s.expected * np.exp(-BIAS * (y <= END) * SIGMA**2 / 2)
            s.recruits = s.adjusted * np.exp(DEVS[y])
            s.n[:, first] += (1 - lag) * s.recruits * split
        # Under Pope's equation the whole catch is taken at mid-year, after half of M.
        exposed = s.n * np.exp(-b.m / 2) if pope else s.n * (1 - np.exp(-s.z)) / s.z
        s.catch = {f: rate * exposed * b.fleet[f].num for f, rate in (s.f | b.predation).items()}
        s.number = {f: catch.sum((1, 2)) for f, catch in s.catch.items()}
        s.tonnes = {f: (rate * exposed * b.fleet[f].bio).sum((1, 2)) for f, rate in (s.f | b.predation).items()}
        out[y] = s
    return out


class Stock:
    """Its settings, and its biology and state by year: all that a report is written from."""

    def __init__(self, sexes, discard_mortality, varying, spawn_month, pope, bycatch, predator, settlement_age):
        self.bench, self.virgin, self.initial, self.start, self.end, self.last = BENCH, VIRG, INIT, START, END, LAST
        self.years, self.main, self.ages, self.devs = YEARS, MAIN, AGES, DEVS
        self.r0, self.steepness, self.sigma, self.bias, self.female, self.cv = R0, STEEPNESS, SIGMA, BIAS, FEMALE, CV
        self.varying, self.month, self.pope = varying, spawn_month, pope
        fleets = [*zip(NAMES.values(), (CATCH, CATCH, SURVEY, SURVEY), strict=True)]
        fleets += [("Seals", PREDATOR)] * predator + [("Shrimpers", BYCATCH)] * bycatch
        self.names, self.types = (dict(enumerate(column, 1)) for column in zip(*fleets, strict=True))
        self.fishing, self.predators = self._of_type(CATCH, BYCATCH), self._of_type(PREDATOR)
        self.discarding = [1] * (discard_mortality is not None) + self._of_type(BYCATCH)
        self.sexes, self.lag = range(1, abs(sexes) + 1), int(spawn_month > 1)
        self.first = self.lag if settlement_age is None else settlement_age
        self.share = FEMALE if sexes == -1 else 1
        self.bio = _schedules(sexes, self.types, discard_mortality, varying, spawn_month)
        self.state, self.unfished = (
            _simulate(self.bio, sexes, self.types, spawn_month, pope, on, self.first) for on in (1, 0)
        )
        self.surveys = {f: self._survey(f, *design) for f, design in SURVEYS.items()}

    def _of_type(self, *kinds):
        return [f for f, kind in self.types.items() if kind in kinds]

    def rates(self, y):
        """The rate at which each fishing fleet catches fully selected fish."""
        return _rates(y, self.types)

    def unfished_ssb(self, y):
        """The spawners that R0 would give if this year's biology lasted."""
        bio = dict.fromkeys(self.state, self.bio[y])
        return _simulate(bio, len(self.sexes), self.types, self.month, self.pope, 0, self.first)[VIRG].ssb * self.share

    def continuous_tonnes(self, f, y):
        """Selected, dead and retained, if the fleets killed the same shares of the same Z all through the year."""
        s, b = self.state[y], self.bio[y]
        deaths = s.n * (1 - np.exp(-s.z)) * (s.z - b.m) / s.z
        killing = sum(rate * b.fleet[each].num[1] for each, rate in s.f.items())
        return (deaths * s.f[f] * b.fleet[f].bio / killing).sum((1, 2))

    def _survey(self, f, month, q, se, years):
        states = [(self.state[y], self.bio[y].fleet[f]) for y in years]
        seen = [(s.n * np.exp(-s.z * (month - 1) / 12) * (x.bio if f == 3 else x.num)[0]).sum() for s, x in states]
        years, expected = np.array(years), q * np.array(seen)
        return {
            "years": years,
            "observed": expected * np.exp(se * np.sin(2.3 * years + f)),
            "expected": expected,
            "used": (f != 4) | (years != 2008),
            "month": month,
            "q": q,
            "se": se,
            "units": "biomass" if f == 3 else "numbers",
        }


def write_report(
    path,
    *,
    sexes=2,
    discards=False,
    discard_mortality=DISCARD_MORTALITY,
    varying=False,
    spawn_month=1,
    pope=False,
    bycatch=False,
    predator=False,
    settlement_age=None,
    layout="new",
):
    """Write a Report.sso and return the truth behind it, for the years before the forecast.

    `sexes` is 2, 1 or -1 (one sex, with spawning biomass times the female fraction). `discards` gives the first fleet
    retention by length. `varying` makes growth and M drift, and shifts the first fleet's selectivity in 2007.
    The program cannot settle recruits in a season whose spawning comes after its start, so with `spawn_month` above 1
    they enter next January, aged 1, and age 0 is empty. `settlement_age` gives them another age, at the same time.
    `pope` takes the catch at mid-year. `bycatch` adds a fleet that discards all its catch, dead.
    `predator` adds one whose kills are part of M, and change by year if `varying`.

    Weights are tonnes and numbers thousands. `recruits` is by year of spawning, `landings`, `discards` (live and dead)
    and `dead_discards` are [fleet, year], and `numbers`, `m` and the first fleet's `retention` are [year, sex, age].
    `observations` maps each survey's name to its years, observed, expected, used, month, q, se and units; one
    observation is flagged as not used.
    `continuous_landings` and `continuous_discards` are those of year-round fishing that leaves the same survivors.
    """
    if sexes not in (2, 1, -1) or layout not in ("new", "old") or not 1 <= spawn_month < 13:
        raise ValueError("sexes must be 2, 1 or -1, layout 'new' or 'old', and spawn_month from 1 to below 13")
    if (pope and (bycatch or predator)) or (predator and layout == "old"):
        raise ValueError("a predator needs the new layout, and neither it nor bycatch goes with Pope's equation")
    stock = Stock(
        sexes, discard_mortality if discards else None, varying, spawn_month, pope, bycatch, predator, settlement_age
    )
    Path(path).write_text(report_text(stock, layout))
    states = [stock.state[y] for y in MAIN]
    selected, dead, retained = np.array([[s.tonnes[f] for s in states] for f in stock.fishing]).transpose(2, 0, 1)
    continuous = np.array([[stock.continuous_tonnes(f, y) for y in MAIN] for f in stock.fishing])
    return {
        "years": np.array(MAIN),
        "ssb": np.array([s.ssb for s in states]),
        "ssb0": stock.state[VIRG].ssb,
        "r0": R0,
        "steepness": STEEPNESS,
        "sigma": SIGMA,
        "recruits": np.array([s.recruits for s in states]),
        "recruit_age": stock.first,
        "landings": retained,
        "discards": selected - retained,
        "dead_discards": dead - retained,
        "continuous_landings": continuous[..., 2],
        "continuous_discards": continuous[..., 0] - continuous[..., 2],
        "retention": np.array([stock.bio[y].fleet[1].num[2] / stock.bio[y].fleet[1].num[0] for y in MAIN]),
        "numbers": np.array([s.n for s in states]),
        "m": np.array([stock.bio[y].m for y in MAIN]),
        "fleets": [stock.names[f] for f in stock.fishing],
        "surveys": [NAMES[f] for f in stock.surveys],
        "observations": {NAMES[f]: survey for f, survey in stock.surveys.items()},
    }
