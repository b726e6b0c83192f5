"""A made-up annual, one-area stock, simulated by Stock Synthesis 3.30's equations and written as a Report.sso.

Titles, labels and columns follow versions 3.30.25 ("new") and 3.30.13 ("old"). Notes keep their place and shape but
not their wording. Standard errors and likelihoods are fillers, and the plus group grows like any other age.
"""

from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np

START, END, LAST = 2001, 2012, 2014
BENCH, VIRG, INIT = START - 3, START - 2, START - 1
YEARS, MAIN = range(START, LAST + 1), range(START, END + 1)
AGES, EDGES = np.arange(9), np.arange(4.0, 92.0, 2.0)
LENGTHS = EDGES + 1
NAMES = {1: "Trawl", 2: "Longline", 3: "Acoustic", 4: "Pots"}
SURVEYS = {3: (7, 0.7, 0.2, MAIN[1::2]), 4: (10, 0.02, 0.35, MAIN[3:])}  # month, catchability, standard error, years
R0, STEEPNESS, SIGMA, BIAS, FEMALE, CV, DISCARD_MORTALITY = 24000.0, 0.72, 0.45, 0.9, 0.45, 0.12, 0.6
DEVS = dict(
    zip(YEARS, [0.31, -0.42, 0.08, 0.55, -0.27, -0.61, 0.19, 0.44, -0.13, -0.35, 0.26, -0.05, 0, 0], strict=True)
)
F = {VIRG: (0, 0), INIT: (0.08, 0.03), BENCH: (0.21, 0.11)}
F |= {y: (0.12 + 0.3 * np.sin(i / 4.5) ** 2, 0.04 + 0.012 * i) for i, y in enumerate(YEARS)}
MORPH = "Area Bio_Pattern Sex BirthSeas Settlement Platoon Morph Yr Seas Time Beg/Mid Era"


def _era(y):
    return {BENCH: "BENCH", VIRG: "VIRG", INIT: "INIT"}.get(y, "TIME" if y <= END else "FORE")


def _logistic(middle, width):
    return 1 / (1 + np.exp(-np.log(19) * (LENGTHS - middle) / width))


def _key(mean):
    """The age-length key [sex, age, length]: normal, with the tails in the end bins."""
    z = (EDGES[1:] - mean[..., None]) / (CV * mean[..., None])
    grid = np.linspace(-9, 9, 3601)
    density = np.exp(-(grid**2) / 2)
    return np.diff(np.interp(z, grid, (density.cumsum() - density / 2) / density.sum()), prepend=0, append=1)


def _schedules(sexes, discards, varying, spawn_month):
    """Biology and selectivity by year, as [sex, age] arrays."""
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
        b.m = (0.24 + 0.07 * sex) * (1 + 0.3 * drift) + 0 * AGES
        b.weight, b.mid_weight, b.length_maturity = (begin * weight).sum(-1), (mid * weight).sum(-1), begin @ maturity
        b.mature, b.fecundity = spawning.sum(-1) * (AGES > 0), (spawning * weight).sum(-1) * (AGES > 0)
        curves = {1: (29 + 7 * (varying and y >= 2007), 10), 2: (44, 13), 3: (23, 8), 4: (34, 15)}
        for f, (half, width) in curves.items():
            caught = mid * _logistic(half + 3 * sex, width)[:, None]
            kept = _logistic(35, 7) if discards and f == 1 else 1
            parts = caught, caught * (kept + (1 - kept) * DISCARD_MORTALITY), caught * kept
            # Both are [selected, dead or retained; sex; age].
            num, bio = np.array([p.sum(-1) for p in parts]), np.array([(p * weight).sum(-1) for p in parts])
            b.fleet[f] = SimpleNamespace(num=num, bio=bio, weight=bio / num, length=caught @ LENGTHS / num[0])
        out[y] = b
        length = np.hstack([length[:, :1], (linf + (length - linf) * np.exp(-k))[:, :-1]])
    return out | {BENCH: out[END], VIRG: out[START], INIT: out[START]}


def _simulate(bio, sexes, spawn_month, fished):
    """The state of each year from the virgin one on. Recruits spawned after 1 January settle a year later, aged 1."""
    timing, first = (spawn_month - 1) / 12, int(spawn_month > 1)
    split = np.array([FEMALE, 1 - FEMALE] if sexes == 2 else [1.0])
    share, out = FEMALE if sexes == -1 else 1, {}
    for y in range(VIRG, LAST + 1):
        b, s = bio[y], SimpleNamespace(f=dict(zip((1, 2), np.array(F[y]) * fished, strict=True)))
        s.z = b.m + sum(rate * b.fleet[f].num[1] for f, rate in s.f.items())
        s.n = np.zeros_like(s.z)
        if y < START:
            s.n[:, first] = R0 * split
            s.n[:, first + 1 :] = s.n[:, [first]] * np.exp(-s.z[:, first:-1].cumsum(1))
            s.n[:, -1] /= 1 - np.exp(-s.z[:, -1])
        elif y == START:
            s.n[:] = out[INIT].n
        else:
            alive = out[y - 1].n * np.exp(-out[y - 1].z)
            s.n[:, 1:] = alive[:, :-1]
            s.n[:, -1] += alive[:, -1]
            s.n[:, 1] += first * out[y - 1].recruits * split
        spawners = share * s.n * np.exp(-s.z * timing)
        s.ssb, s.mature = (spawners * b.fecundity).sum(), (spawners * b.mature).sum()
        s.expected = s.adjusted = s.recruits = R0
        if y >= START:
            ratio = (s.ssb + 0.1) / out[VIRG].ssb
            s.expected = 4 * STEEPNESS * R0 * ratio / (1 - STEEPNESS + (5 * STEEPNESS - 1) * ratio)
            s.adjusted = s.expected * np.exp(-BIAS * (y <= END) * SIGMA**2 / 2)
            s.recruits = s.adjusted * np.exp(DEVS[y])
            s.n[:, 0] = (1 - first) * s.recruits * split
        s.mean = s.n * (1 - np.exp(-s.z)) / s.z
        s.catch = {f: rate * s.mean * b.fleet[f].num for f, rate in s.f.items()}
        s.number = {f: catch.sum((1, 2)) for f, catch in s.catch.items()}
        s.tonnes = {f: (rate * s.mean * b.fleet[f].bio).sum((1, 2)) for f, rate in s.f.items()}
        out[y] = s
    return out


class _Report:
    """The stock and the lines written so far; each of the table methods adds a run of tables."""

    def __init__(self, sexes, discards, varying, spawn_month, layout):
        self.new, self.discards, self.varying, self.month = layout == "new", discards, varying, spawn_month
        self.sexes, self.first = range(1, abs(sexes) + 1), int(spawn_month > 1)
        self.share = FEMALE if sexes == -1 else 1
        self.bio = _schedules(sexes, discards, varying, spawn_month)
        self.state, self.unfished = (_simulate(self.bio, sexes, spawn_month, fished) for fished in (1, 0))
        self.lines, self.titles, self.surveys = [], {}, {}

    def row(self, *items):
        words = (x for item in items for x in ([item] if isinstance(item, str) else np.ravel(item)))
        self.lines.append(" ".join(x if isinstance(x, str) else f"{x:.6g}" for x in words))

    def title(self, name, number, rest=""):
        self.titles[name] = number
        self.lines += ["", f"{name} report:{number}{rest}" if self.new else name + rest]

    def text(self, new, old=None):
        """Add lines separated by '|', in the layout's own form if there are two."""
        lines = new if self.new or old is None else old
        self.lines += lines.split("|") if lines else []

    def morph(self, sex, y, when, values):
        self.row(1, 1, sex, "1 1 1", sex, y, 1, y + 0.5 * (when == "M"), when, _era(y) + " ", values[sex - 1])

    def setup(self):
        self.title("DEFINITIONS", 1)
        self.text("N_seasons: 1|N_sub_seasons: 2|Sum_of_months_on_read_was:_ 12 rescaled_to_sum_to: 1")
        self.text(f"Season_Durations:  1|Spawn_month: {self.month:g}|Spawn_seas: 1")
        self.row("spawntiming as frac. of year:" if self.new else "Spawn_timing_in_season:", (self.month - 1) / 12)
        self.text(f"N_areas: 1|Start_year: {START}|End_year: {END}|Retro_year: {END}|N_forecast_yrs: 2|N_areas: 1")
        self.text(f"N_sexes: {len(self.sexes)}|Max_age: 8|Empirical_wt_at_age(0,1): 0|N_bio_patterns: 1|N_platoons: 1")
        self.text("NatMort: 0 # one rate|GrowthModel: 1 # von Bertalanffy|Maturity: 1 # by length|Fecundity: 1 # kg")
        self.text("Start_from_par(0,1): 0|Jitter: 0|ALK_tolerance: 0")
        controls = "Fleet partition mintailcomp addtocomp combM+F CompressBins CompError ParmSelect minsamplesize "
        self.text(
            f"#|Length_comp_error_controls|{controls}|1 0 0 0.002 0 0 0 0 1 #_ Trawl",
            f"Fleet_name:  {' '.join(NAMES.values())}|Fleet_type:  1 1 3 3|Fleet_area:  1 1 1 1",
        )
        self.text("#|Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name")
        for f, name in NAMES.items():
            self.row(f, " 1 -1 1 1 0" if f < 3 else " 3 1 1 2 0", int(f < 4), 0, name)

        self.title("PARAMETERS", 5)
        percent = [f"{p}%" for p in (1, *range(10, 100, 10), 99)]
        head = "Num Label Value Active_Cnt  Phase Min Max Init  Used  Status  Parm_StDev Gradient Pr_type Prior Pr_SD"
        tail = [*(f"V_{p}" for p in percent), "P_val P_lowCI P_hiCI", *(f"P_{p}" for p in percent)]
        self.row(head, "Pr_Like Value_again Value-1.96*SD Value+1.96*SD", *tail)
        label, rates = "NatM_uniform" if self.new else "NatM_p_1", self.bio[START].m[:, 0]
        values = {f"{label}_{sex}_GP_1": m for sex, m in zip(("Fem", "Mal"), rates, strict=False)}
        values |= {"FracFemale_GP_1": FEMALE, "SR_LN(R0)": np.log(R0), "SR_BH_steep": STEEPNESS, "SR_sigmaR": SIGMA}
        values |= {"SR_regime": 0, "SR_autocorr": 0} | {f"Main_RecrDev_{y}": DEVS[y] for y in MAIN}
        values |= {f"InitF_seas_1_flt_{f}{NAMES[f]}": F[INIT][f - 1] for f in (1, 2)}
        for i, (name, x) in enumerate(values.items(), 1):
            if name == "SR_LN(R0)":
                self.row(i, name, x, "1 1 2 20 9 9 OK  0.07 3e-06 No_prior ")
            elif name.startswith("Main"):
                self.row(i, name, x, int(name[-4:]) - START + 2, "3 -4 4 0 0 act 0.2 1e-07 dev ")
            else:
                self.row(i, name, x, "_ -2 0 1", x, x, "NA _ _  No_prior ")
        bound = "Number_of_active_parameters_on_or"
        self.text(
            f"#|Number_of_parameters: {len(values)}|Active_count: 13|{bound}_within_1%_of_min-max_bound: 0",
            f"|{bound}_near_bounds: 0|Active_count 13",
        )

        self.title("DERIVED_QUANTITIES", 6)
        std, pad = ("_std", "") if self.new else ("", " ")
        self.text(
            f"SPR{std}_report_basis:  1-SPR|F{std}_report_basis: _abs_F|B_ratio_denominator:  100%*Virgin_Biomass"
        )
        self.text(pad + "Label Value  StdDev (Val-1.0)/Stddev  CumNorm")
        for (name, field), (y, s) in product([("SSB", "ssb"), ("Recr", "recruits")], self.state.items()):
            when = {VIRG: "Virgin", INIT: "Initial"}.get(y, y)
            self.row(f"{pad}{name}_{when}", getattr(s, field), 0.1 * getattr(s, field))
        self.row(f"{pad}Bratio_{END}", self.state[END].ssb / self.state[VIRG].ssb, "0.2 -3 0.00135")

        self.title("RECRUITMENT_DIST", 10)
        two = len(self.sexes) == 2
        split = [FEMALE, 1 - FEMALE][: 1 + self.new] if two else [1]
        columns = " recr_dist_F" + " recr_dist_M" * two if self.new else "Frac/sex"
        for name in ("", "RECRUITMENT_DIST_Bmark", "RECRUITMENT_DIST_endyr"):
            self.text(name and f"#|{name}", name and f"|{name}")
            self.row("Settle# settle_timing# G_pattern Area Settle_Month Seas Age Time_w/in_seas", columns)
            self.row("1 1 1 1 1 1", self.first, 0, split)
        if self.new:
            ones = "1 " * len(split)
            self.text(f"#|RECRUITMENT_DIST_TIMESERIES|GP: {ones}|settle_timing: {ones}|area: {ones}")
            self.row("sex:", self.sexes)
            self.text("Year recr_dist")
            for y in YEARS:
                self.row(y, split)
        self.title("MORPH_INDEXING", 11)
        self.text("Index GP Sex BirthSeas Platoon Platoon_Dist Sex*GP Sex*GP*Settle BirthAge_Rel_Jan1")
        for sex in self.sexes:
            self.row(sex, 1, sex, "1 1 1", sex, sex, 0)
        self.text("", "#")

    def series(self):
        self.title("CATCH", 15, "" if self.new else " ")
        head = "Fleet Fleet_Name Area Yr Seas Time Obs Exp Mult Exp*Mult se F  Like"
        self.text(
            f"# a note on the columns|{head} vuln_bio sel_bio dead_bio ret_bio vuln_num sel_num dead_num ret_num",
            f"{head} sel_bio kill_bio ret_bio sel_num kill_num ret_num",
        )
        for f, y in product((1, 2), (INIT, *MAIN)):
            s, fleet = self.state[y], self.bio[y].fleet[f]
            middle, landed = s.n * np.exp(-s.z / 2) * (y > INIT), s.tonnes[f][2]
            bio, num = ([(middle * x[0]).sum()] * self.new for x in (fleet.bio, fleet.num))
            fit = landed, landed, 1, landed, 0.05, s.f[f], 0
            self.row(f, NAMES[f], 1, "INIT" if y == INIT else y, 1, y + 0.5, fit, bio, s.tonnes[f], num, s.number[f])

        self.title("TIME_SERIES", 16, "  " * (2 - self.new) + "BioSmry_age:_1  Continuous_F")
        head = [f"Smry{kind}_SX:{sex}_GP:1" for kind in ("Bio", "Num") for sex in self.sexes]
        head += ["mature_bio mature_num "] * self.new
        kinds = ["sel(B)", "dead(B)", "retain(B)", "sel(N)", "dead(N)", "retain(N)", "obs_cat", "F"]
        head += [f"{kind}:_{f}" for f in (1, 2) for kind in kinds]
        self.row("Area Yr Era Seas Bio_all Bio_smry SpawnBio Recruit_0  SpawnBio_GP:1", *head, "SSB_vir_LH ABC_buffer")
        for y, s in self.state.items():
            mass, spawned = s.n * self.bio[y].weight, self.state.get(y - self.first)
            settled = spawned.recruits if spawned and (self.new or y >= START) else 0
            cells = [mass.sum(), mass[:, 1:].sum(), s.ssb, settled, s.ssb, mass[:, 1:].sum(1), s.n[:, 1:].sum(1)]
            cells += [s.ssb, s.mature] * self.new
            for f in (1, 2):
                cells += [s.tonnes[f], s.number[f], s.tonnes[f][2] if y <= END else "_", s.f[f]]
            virgin = self.share * (s.n * self.bio[VIRG].fecundity).sum()
            self.row(1, y, _era(y), 1, *cells, virgin, "NA" if y <= END else 1)

        self.title("SPAWN_RECRUIT", 19, "" if self.new else " Function: 3  RecDev_method: 1   sum_recdev: 0")
        log, ramp = f"{np.log(R0):.6g}", f"{VIRG} {INIT} {END} {END + 1}"
        self.text(
            f"3 # SR_Function|5 # N_SRparms|#|#_SRparm  parm_label value phase TV_year|# 1 SR_LN(R0) {log} 1 -"
            f"|# 2 SR_BH_steep {STEEPNESS} -2 -|# 3 SR_sigmaR {SIGMA} -2 -|# 4 SR_regime 0 -2 -|# 5 SR_autocorr 0 -2 -"
            f"|#|0 # timevary_bio_4SRR|#|Quantities behind the benchmarks |Benchmark_years: {f' {END}' * 10}"
            f"|Ln(R0): {log}|R0: {R0:g}|steepness: {STEEPNESS}|#|RecDev_method: 1|sum_recdev: 0"
            f"|main_recdev:start_end: {START} {END}|breakpoints_for_bias_adjustment_ramp:  {ramp}|max_bias_adj: {BIAS}",
            f"{log} Ln(R0) {R0:g}|{STEEPNESS} steepness|0.3 Bmsy/Bzero |{SIGMA} sigmaR|0  # steepness at the start?"
            f"|0 init_eq:|{START} {END} main_recdev:start_end|{ramp} {BIAS} breakpoints_for_bias_adjustment_ramp ",
        )
        rmse = np.sqrt(np.mean([DEVS[y] ** 2 for y in MAIN]))
        self.row("ERA    N    RMSE  RMSE^2/sigmaR^2  mean_BiasAdj" + " est_rho Durbin-Watson" * self.new)
        self.row("main ", len(MAIN), rmse, (rmse / SIGMA) ** 2, BIAS, [-0.2, 2.3] * self.new)
        self.text("early 0 0 0 0")
        self.text("#|# a note on mean recruitment|#|0  # Initial_equilibrium:_steepness_at_the_start?|#", "")
        head = "Yr SpawnBio exp_recr with_regime bias_adjusted pred_recr dev biasadjuster era mature_bio mature_num"
        self.text(f"{head} raw_dev SSBpR(yr) ", f"{head} raw_dev|S/Rcurve {self.state[VIRG].ssb:.6g} {R0:g}")
        for y, s in self.state.items():
            era = "Main" if y in MAIN else _era(y).title()
            dev, raw = (DEVS[y], DEVS[y]) if y >= START else ("_", "_") if self.new else ("-", 0)
            b = self.bio[y]
            steady = _simulate(dict.fromkeys(self.state, b), len(self.sexes), self.month, 0)[VIRG].ssb * self.share
            cells = s.ssb, s.expected, s.expected, s.adjusted, s.recruits, dev, BIAS * (y in MAIN), era, s.ssb, s.mature
            self.row(y if y >= START else era, *cells, raw, [steady / R0] * self.new)
        self.text(
            "", f"|#|Full_Spawn_Recr_Curve|SSB/SSB_virgin    SSB    Recruitment|1 {self.state[VIRG].ssb:.6g} {R0:g}"
        )

        self.title("INDEX_2", 22, " annual" * self.new)
        head = "Fleet Fleet_name Area Yr Seas Subseas Month Time Vuln_bio Obs Exp Calc_Q Eff_Q SE"
        self.text("NOTE: a remark on catchability", "")
        self.row(head + " SE_input" * self.new, "Dev Like Like+log(s) SuprPer Use")
        for f, (month, q, se, years) in SURVEYS.items():
            rows, timing = [], (month - 1) / 12
            for y in years:
                s, fleet, used = self.state[y], self.bio[y].fleet[f], (f, y) != (4, 2008)
                seen = (s.n * np.exp(-s.z * timing) * (fleet.bio if f == 3 else fleet.num)[0]).sum()
                dev = se * np.sin(2.3 * y + f)
                observed, like = q * seen * np.exp(dev), (dev / se) ** 2 / 2
                fit = ((dev, like, like + np.log(se)), "_ 1") if used else ("_ _ _", "_ -1")
                cells = month, y + timing, seen, observed, q * seen, q, q, [se] * (1 + self.new)
                self.row(f, NAMES[f], 1, y, 1, 2, *cells, *fit)
                rows.append((y, observed, q * seen, used))
            columns = zip(
                ("years", "observed", "expected", "used"), map(np.array, zip(*rows, strict=True)), strict=True
            )
            self.surveys[NAMES[f]] = dict(columns, month=month, q=q, se=se, units="biomass" if f == 3 else "numbers")

    def at_age(self):
        self.title("AGE_SELEX", 32)
        self.text("Asel_is_by_age_only|Asel2_is_by_age_and_length")
        self.text("Aret_is_retention_by_age|F_is_selected;_Fdead_is_killed", "")
        self.text(f"COMBINED_factors_are_for_yr: {END + 1} With_MeanSel_From: {END} - {END}; benchmark_is_({BENCH})")
        self.row("Factor Fleet Yr Seas Sex Morph Label ", AGES)
        for f, y, sex in product(NAMES, (BENCH, START, END, END + 1, LAST), self.sexes):
            self.row("Asel", f, y, 1, sex, 1, f"{y}_{f}Asel", np.ones(AGES.size))

        def factors(f, y, sex, rows):
            for name, values in rows.items():
                self.row(name, f, y, 1, sex, sex, f"{y}_{f}_{name}", values[sex - 1])

        for y, sex in product((BENCH, *YEARS), self.sexes):
            if sex == 1:
                self.row("Fecund  NA ", y, "1 1 1", f"{y}_Fecund", self.bio[y].fecundity[0])
            for f, x in self.bio[y].fleet.items():
                rates = zip(("F", "Fdead")[: 1 + self.new], F[y][f - 1] * x.num, strict=False) if f < 3 else ()
                factors(f, y, sex, {"Asel2": x.num[0], **dict(rates), "bodywt": x.weight[0]})
        for f, sex in product((1, 2), self.sexes):
            x = self.bio[END + 1].fleet[f]
            rows = {"sel*wt": x.bio[0], "sel*ret*wt": x.bio[2], "sel_nums": x.num[0], "sel*ret_nums": x.num[2]}
            factors(f, END + 1, sex, rows | {"dead_nums": x.num[1], "dead*wt": x.bio[1]})
        if self.new:
            self.text("#|maximum_ASEL2|Fleet fleet_name year seas max")
            for f, name in NAMES.items():
                top, y = min((self.bio[y].fleet[f].num[0].max(1).min(), y) for y in YEARS)
                self.row(f, name, y, 1, top)

        self.title("NUMBERS_AT_AGE", 35)
        self.row(MORPH, AGES)
        for sex, (y, s) in product(self.sexes, self.state.items()):
            self.morph(sex, y, "B", s.n)
            self.morph(sex, y, "M", s.n * np.exp(-s.z / 2))
        cases = list(product((1, 2), self.sexes, (INIT, *YEARS)))
        self.title("F_AT_AGE", 39)
        self.row("Area Fleet Sex Morph Yr Seas Era", AGES)
        for f, sex, y in cases:  # the program leaves the initial year at zero, fished or not
            self.row(1, f, sex, sex, y, 1, _era(y), (y > INIT) * F[y][f - 1] * self.bio[y].fleet[f].num[0, sex - 1])
        for name, number in ("CATCH_AT_AGE", 40), ("DISCARD_AT_AGE", 41):
            self.title(name, number)
            self.text("#_NOTE: these are dead fish" if number == 40 else "", "")
            self.row("Area Fleet Sex  XX XX Type Morph Yr Seas XX Era", AGES)
            for f, sex, y in cases:
                catch = self.state[y].catch[f][:, sex - 1]
                rows = {"dead": catch[1] * (self.new or y > INIT)}
                if number == 41:
                    sel, _, ret = catch * (y > INIT)
                    rows = rows | {"sel": sel, "ret": ret, "disc": sel - ret} if self.discards and f == 1 else {}
                for kind, values in rows.items():
                    self.row(1, f, sex, "XX XX", kind, sex, y, "1 XX", _era(y) + " ", values)

    def biology(self):
        self.title("Natural_Mortality", 43, "" if self.new else " Method:_0")
        if self.new:
            self.text("Method: 0")
            self.row(MORPH, AGES)
            for sex, y in product(self.sexes, range(BENCH, LAST + 1)):
                self.morph(sex, y, "B", self.bio[y].m)
        else:
            for name, y in ("", LAST), ("|Natural_Mortality_Bmark", BENCH), ("|Natural_Mortality_endyr", END):
                self.text(name)
                self.row("Bio_Pattern Sex Settlement Seas ", AGES)
                for sex in self.sexes:
                    self.row(1, sex, "1 1 ", self.bio[y].m[sex - 1])

        self.title("Growth_Parameters", 45)
        head = " Count Yr Sex Platoon A1 A2 L_a_A1 L_a_A2 K A_a_L0 Linf CVmin CVmax natM_amin natM_max M_age0 M_nages"
        self.row(head, "WtLen1 WtLen2 Mat1 Mat2 Fec1 Fec2")
        for count, (y, sex) in enumerate(product(MAIN if self.varying else [START], self.sexes), 1):
            b, i = self.bio[y], sex - 1
            growth = 11, b.linf[i], b.k[i], np.log(1 - 11 / b.linf[i]) / b.k[i], b.linf[i], CV, CV
            maturity = [39, -np.log(19) / 9, 1, 0] if sex == 1 else [0] * 4
            self.row("", count, y, sex, sex, "0 999", growth, "0 0", b.m[i, [0, -1]], b.a[i], 3.05, maturity)

        self.title("Biology_at_age_in_endyr", 47, "" if self.new else "_with_CV=f(LAA)")
        self.text("in_endyr_with_CV=f(LAA)", "")
        b, n, ratio = self.bio[END], self.state[END].n, self.new and len(self.sexes) == 2
        self.row(
            "Seas Morph Bio_Pattern Sex Settlement Platoon int_Age Real_Age Age_Beg Age_Mid M Len_Beg Len_Mid SD_Beg",
            "SD_Mid Wt_Beg Wt_Mid Len_Mat Age_Mat Mat*Fecund Mat_F_wtatage Mat_F_Natage" + " sex_ratio_area:_1" * ratio,
            *(f"Len:_{f} SelWt:_{f} RetWt:_{f}" for f in NAMES),
        )
        columns = [b.m, b.length, b.middle, CV * b.length, CV * b.middle, b.weight, b.mid_weight, b.length_maturity]
        columns += [(AGES > 0) + 0 * n, b.fecundity, b.fecundity, b.mature] + [n / (n.sum(0) + 1e-7)] * ratio
        columns += [column for x in b.fleet.values() for column in (x.length, x.weight[0], x.weight[2])]
        for sex, a in product(self.sexes, AGES):
            self.row(1, sex, 1, sex, "1 1", a, max(a - self.first, 0), a, a + 0.5, [c[sex - 1, a] for c in columns])

        note = f"yr=_{BENCH}_is_the_benchmark"
        self.title(*(("MEAN_BODY_WT(Begin)", 48) if self.new else ("MEAN_BODY_WT(begin)", 48, f" #NOTE_{note}")))
        self.text(f"#_NOTE: {note}", "")
        self.row("Morph Yr Seas", AGES)
        for sex, y in product(self.sexes, range(BENCH, LAST + 1)):
            self.row(sex, y, "1 ", self.bio[y].weight[sex - 1] * (y not in (VIRG, INIT)))

    def mortality(self):
        for tag, state in ("2 With_fishery", self.state), ("1 No_fishery_for_Z=M_and_dynamic_Bzero", self.unfished):
            self.title("Dynamic_Bzero", 59)
            self.text(f"Spawning_Biomass_Report_{tag}|Yr Area: 1 |xxxx GP: 1 ")
            for y, s in state.items():
                self.row(y, _era(y) + " ", s.ssb)
            self.text(f"|NUMBERS_AT_AGE_Annual_{tag}")
            self.row("Bio_Pattern Sex Yr ", AGES)
            for sex, y in product(self.sexes, YEARS):
                self.row(1, sex, y, state[y].n[sex - 1])
            self.text(f"|Z_AT_AGE_Annual_{tag}")
            self.row("Bio_Pattern Sex Yr ", AGES)
            for sex, y in product(self.sexes, YEARS[:-1]):
                n = state[y].n[sex - 1]
                with np.errstate(divide="ignore"):  # age 0 is empty, and gives -inf, when recruits settle aged 1
                    self.row(1, sex, y, np.log(np.r_[n[:-2], n[-2:].sum()] / state[y + 1].n[sex - 1, 1:]), "_ ")
            if self.new:
                self.text(f"|Report_Z_by_area_morph_platoon_{tag}")
                self.row(MORPH, AGES)
                for sex, (y, s) in product(self.sexes, state.items()):
                    self.morph(sex, y, "_ ", s.z)
        self.text(" Note:  Z here comes from the ratio of numbers| Note:  so the two oldest ages are pooled")

    def header(self):
        """Put the run's details, and the list of tables written, before those tables."""
        tables, self.lines = self.lines, []
        self.text("#V3.30.25.00;_safe;_made_up_for_testing", "#V3.30.13-safe;_made_up_for_testing")
        self.text("#_A_comment||StartTime: Mon Jan  5 09:00:00 2015|Data_File: stock.dat|Control_File: stock.ctl")
        self.text("|Convergence_Level: 3e-06 is_final_gradient|Hessian: ||Data_Comments|#C CATCH is in tonnes|")
        self.text("#_KeyWords_of_tables_available_in_report_sso", "KeyWords (Of_Tables_Available_In_report.sso)|")
        for name, number in sorted(self.titles.items()):
            self.text(f"Y {name} report:{number}", f"X {name}")
        self.text("N MOVEMENT report:13|N MEAN_BODY_WT_OUTPUT report:26", "X MOVEMENT (between_areas)")
        usage = "".join(" Y" if i in self.titles.values() else " N" for i in range(1, 62))
        # The old list does have these two the wrong way round.
        self.text(
            f"|# vector_with_report_usage|{usage}|",
            "X Z_AT_AGE_Annual_1 (with_fishing)|X Z_AT_AGE_Annual_2 (with_F=zero)|",
        )
        self.lines += tables


def write_report(path, *, sexes=2, discards=False, varying=False, spawn_month=1, layout="new"):
    """Write a Report.sso and return the truth behind it, for the years before the forecast.

    `sexes` is 2, 1 or -1 (one sex, with spawning biomass times the female fraction). `discards` gives the first fleet
    retention by length. `varying` makes growth and M drift, and shifts the first fleet's selectivity in 2007.
    The program cannot settle recruits in a season whose spawning comes after its start, so with `spawn_month` above 1
    they enter next January, aged 1, and age 0 is empty.

    Weights are tonnes and numbers thousands. `recruits` is by year of spawning, `landings`, `discards` (live and dead)
    and `dead_discards` are [fleet, year], and `numbers` and `m` are [year, sex, age]. `observations` maps each survey's
    name to its years, observed, expected, used, month, q, se and units; one observation is flagged as not used.
    """
    if sexes not in (2, 1, -1) or layout not in ("new", "old") or not 1 <= spawn_month < 13:
        raise ValueError("sexes must be 2, 1 or -1, layout 'new' or 'old', and spawn_month from 1 to below 13")
    report = _Report(sexes, discards, varying, spawn_month, layout)
    for part in report.setup, report.series, report.at_age, report.biology, report.mortality, report.header:
        part()
    Path(path).write_text("\n".join(report.lines) + "\n")
    states = [report.state[y] for y in MAIN]
    selected, dead, retained = np.array([[s.tonnes[f] for s in states] for f in (1, 2)]).transpose(2, 0, 1)
    return {
        "years": np.array(MAIN),
        "ssb": np.array([s.ssb for s in states]),
        "ssb0": report.state[VIRG].ssb,
        "r0": R0,
        "steepness": STEEPNESS,
        "sigma": SIGMA,
        "recruits": np.array([s.recruits for s in states]),
        "recruit_age": report.first,
        "landings": retained,
        "discards": selected - retained,
        "dead_discards": dead - retained,
        "numbers": np.array([s.n for s in states]),
        "m": np.array([report.bio[y].m for y in MAIN]),
        "fleets": [NAMES[1], NAMES[2]],
        "surveys": list(report.surveys),
        "observations": report.surveys,
    }
