"""The text of a Report.sso, for a `Stock` of tests/stock_synthesis.py.

Titles, labels and columns follow versions 3.30.25 ("new") and 3.30.13 ("old"). Notes keep their place and shape but
not their wording. Standard errors and likelihoods are fillers.
"""

from itertools import product

import numpy as np

MORPH = "Area Bio_Pattern Sex BirthSeas Settlement Platoon Morph Yr Seas Time Beg/Mid Era"


class _Report:
    """The stock and the lines written so far; each of the table methods adds a run of tables."""

    def __init__(self, stock, layout):
        self.stock, self.bio, self.state, self.sexes = stock, stock.bio, stock.state, stock.sexes
        self.new, self.lines, self.titles = layout == "new", [], {}

    def era(self, y):
        before = {self.stock.bench: "BENCH", self.stock.virgin: "VIRG", self.stock.initial: "INIT"}
        return before.get(y, "TIME" if y <= self.stock.end else "FORE")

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

    def morph(self, sex, y, when, values, area=1):
        self.row(area, 1, sex, "1 1 1", sex, y, 1, y + 0.5 * (when == "M"), when, self.era(y) + " ", values[sex - 1])

    def setup(self, stock):
        self.title("DEFINITIONS", 1)
        self.text("N_seasons: 1|N_sub_seasons: 2|Sum_of_months_on_read_was:_ 12 rescaled_to_sum_to: 1")
        self.text(f"Season_Durations:  1|Spawn_month: {stock.month:g}|Spawn_seas: 1")
        self.row("spawntiming as frac. of year:" if self.new else "Spawn_timing_in_season:", (stock.month - 1) / 12)
        self.text(f"N_areas: 1|Start_year: {stock.start}|End_year: {stock.end}|Retro_year: {stock.end}")
        self.text("N_forecast_yrs: 2|N_areas: 1")
        self.text(f"N_sexes: {len(self.sexes)}|Max_age: 8|Empirical_wt_at_age(0,1): 0|N_bio_patterns: 1|N_platoons: 1")
        self.text("NatMort: 0 # one rate|GrowthModel: 1 # von Bertalanffy|Maturity: 1 # by length|Fecundity: 1 # kg")
        self.text("Start_from_par(0,1): 0|Jitter: 0|ALK_tolerance: 0")
        controls = "Fleet partition mintailcomp addtocomp combM+F CompressBins CompError ParmSelect minsamplesize "
        types, areas = " ".join(map(str, stock.types.values())), " 1" * len(stock.types)
        self.text(
            f"#|Length_comp_error_controls|{controls}|1 0 0 0.002 0 0 0 0 1 #_ Trawl",
            f"Fleet_name:  {' '.join(stock.names.values())}|Fleet_type:  {types}|Fleet_area: {areas}",
        )
        self.text("#|Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name")
        for f, name in stock.names.items():
            self.row(f, "", stock.types[f], "1 1 2 0" if f in stock.surveys else "-1 1 1 0", int(f != 4), 0, name)

        self.title("PARAMETERS", 5)
        percent = [f"{p}%" for p in (1, *range(10, 100, 10), 99)]
        head = "Num Label Value Active_Cnt  Phase Min Max Init  Used  Status  Parm_StDev Gradient Pr_type Prior Pr_SD"
        tail = [*(f"V_{p}" for p in percent), "P_val P_lowCI P_hiCI", *(f"P_{p}" for p in percent)]
        self.row(head, "Pr_Like Value_again Value-1.96*SD Value+1.96*SD", *tail)
        label, rates = "NatM_uniform" if self.new else "NatM_p_1", self.bio[stock.start].m[:, 0]
        values = {f"{label}_{sex}_GP_1": m for sex, m in zip(("Fem", "Mal"), rates, strict=False)}
        values |= {"FracFemale_GP_1": stock.female, "SR_LN(R0)": np.log(stock.r0)}
        values |= {"SR_BH_steep": stock.steepness, "SR_sigmaR": stock.sigma}
        values |= {"SR_regime": 0, "SR_autocorr": 0} | {f"Main_RecrDev_{y}": stock.devs[y] for y in stock.main}
        values |= {f"InitF_seas_1_flt_{f}{stock.names[f]}": self.state[stock.initial].f[f] for f in stock.fishing}
        for i, (name, x) in enumerate(values.items(), 1):
            if name == "SR_LN(R0)":
                self.row(i, name, x, "1 1 2 20 9 9 OK  0.07 3e-06 No_prior ")
            elif name.startswith("Main"):
                self.row(i, name, x, int(name[-4:]) - stock.start + 2, "3 -4 4 0 0 act 0.2 1e-07 dev ")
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
            when = {stock.virgin: "Virgin", stock.initial: "Initial"}.get(y, y)
            self.row(f"{pad}{name}_{when}", getattr(s, field), 0.1 * getattr(s, field))
        self.row(f"{pad}Bratio_{stock.end}", self.state[stock.end].ssb / self.state[stock.virgin].ssb, "0.2 -3 0.00135")

        self.title("RECRUITMENT_DIST", 10)
        two = len(self.sexes) == 2
        split = [stock.female, 1 - stock.female][: 1 + self.new] if two else [1]
        columns = " recr_dist_F" + " recr_dist_M" * two if self.new else "Frac/sex"
        for name in ("", "RECRUITMENT_DIST_Bmark", "RECRUITMENT_DIST_endyr"):
            self.text(name and f"#|{name}", name and f"|{name}")
            self.row("Settle# settle_timing# G_pattern Area Settle_Month Seas Age Time_w/in_seas", columns)
            self.row("1 1 1 1 1 1", stock.first, 0, split)
        if self.new:
            ones = "1 " * len(split)
            self.text(f"#|RECRUITMENT_DIST_TIMESERIES|GP: {ones}|settle_timing: {ones}|area: {ones}")
            self.row("sex:", self.sexes)
            self.text("Year recr_dist")
            for y in stock.years:
                self.row(y, split)
        self.title("MORPH_INDEXING", 11)
        self.text("Index GP Sex BirthSeas Platoon Platoon_Dist Sex*GP Sex*GP*Settle BirthAge_Rel_Jan1")
        for sex in self.sexes:
            self.row(sex, 1, sex, "1 1 1", sex, sex, 0)
        self.text("", "#")

    def series(self, stock):
        self.title("CATCH", 15, "" if self.new else " ")
        head = "Fleet Fleet_Name Area Yr Seas Time Obs Exp Mult Exp*Mult se F  Like"
        self.text(
            f"# a note on the columns|{head} vuln_bio sel_bio dead_bio ret_bio vuln_num sel_num dead_num ret_num",
            f"{head} sel_bio kill_bio ret_bio sel_num kill_num ret_num",
        )
        for f, y in product(stock.fishing, (stock.initial, *stock.main)):
            s, fleet = self.state[y], self.bio[y].fleet[f]
            middle, landed = s.n * np.exp(-s.z / 2) * (y > stock.initial), s.tonnes[f][2]
            bio, num = ([(middle * x[0]).sum()] * self.new for x in (fleet.bio, fleet.num))
            fit = (
                landed,
                landed,
                1,
                landed,
                0.05,
                s.f[f],
                "BYCATCH" if stock.types[f] == 2 else "NA" if stock.pope else 0,
            )
            when = "INIT" if y == stock.initial else y
            self.row(f, stock.names[f], 1, when, 1, y + 0.5, fit, bio, s.tonnes[f], num, s.number[f])

        method, rate = ("Pope's_approx", "Hrate") if stock.pope else ("Continuous_F", "F")
        self.title("TIME_SERIES", 16, "  " * (2 - self.new) + f"BioSmry_age:_1  {method}")
        head = [f"Smry{kind}_SX:{sex}_GP:1" for kind in ("Bio", "Num") for sex in self.sexes]
        head += ["mature_bio mature_num "] * self.new
        kinds = ["sel(B)", "dead(B)", "retain(B)", "sel(N)", "dead(N)", "retain(N)", "obs_cat", rate]
        head += [f"{kind}:_{f}" for f in stock.fishing for kind in kinds]
        self.row("Area Yr Era Seas Bio_all Bio_smry SpawnBio Recruit_0  SpawnBio_GP:1", *head, "SSB_vir_LH ABC_buffer")
        for y, s in self.state.items():
            mass, spawned = s.n * self.bio[y].weight, self.state.get(y - stock.lag)
            settled = spawned.recruits if spawned and (self.new or y >= stock.start) else 0
            cells = [mass.sum(), mass[:, 1:].sum(), s.ssb, settled, s.ssb, mass[:, 1:].sum(1), s.n[:, 1:].sum(1)]
            cells += [s.ssb, s.mature] * self.new
            for f in stock.fishing:
                cells += [s.tonnes[f], s.number[f], s.tonnes[f][2] if y <= stock.end else "_", s.f[f]]
            virgin = stock.share * (s.n * self.bio[stock.virgin].fecundity).sum()
            self.row(1, y, self.era(y), 1, *cells, virgin, "NA" if y <= stock.end else 1)

        self.title("SPAWN_RECRUIT", 19, "" if self.new else " Function: 3  RecDev_method: 1   sum_recdev: 0")
        start, end, steepness, sigma, bias = stock.start, stock.end, stock.steepness, stock.sigma, stock.bias
        log, ramp = f"{np.log(stock.r0):.6g}", f"{stock.virgin} {stock.initial} {end} {end + 1}"
        self.text(
            f"3 # SR_Function|5 # N_SRparms|#|#_SRparm  parm_label value phase TV_year|# 1 SR_LN(R0) {log} 1 -"
            f"|# 2 SR_BH_steep {steepness} -2 -|# 3 SR_sigmaR {sigma} -2 -|# 4 SR_regime 0 -2 -|# 5 SR_autocorr 0 -2 -"
            f"|#|0 # timevary_bio_4SRR|#|Quantities behind the benchmarks |Benchmark_years: {f' {end}' * 10}"
            f"|Ln(R0): {log}|R0: {stock.r0:g}|steepness: {steepness}|#|RecDev_method: 1|sum_recdev: 0"
            f"|main_recdev:start_end: {start} {end}|breakpoints_for_bias_adjustment_ramp:  {ramp}|max_bias_adj: {bias}",
            f"{log} Ln(R0) {stock.r0:g}|{steepness} steepness|0.3 Bmsy/Bzero |{sigma} sigmaR"
            "|0  # steepness at the start?"
            f"|0 init_eq:|{start} {end} main_recdev:start_end|{ramp} {bias} breakpoints_for_bias_adjustment_ramp ",
        )
        rmse = np.sqrt(np.mean([stock.devs[y] ** 2 for y in stock.main]))
        self.row("ERA    N    RMSE  RMSE^2/sigmaR^2  mean_BiasAdj" + " est_rho Durbin-Watson" * self.new)
        self.row("main ", len(stock.main), rmse, (rmse / stock.sigma) ** 2, stock.bias, [-0.2, 2.3] * self.new)
        self.text("early 0 0 0 0")
        self.text("#|# a note on mean recruitment|#|0  # Initial_equilibrium:_steepness_at_the_start?|#", "")
        head = "Yr SpawnBio exp_recr with_regime bias_adjusted pred_recr dev biasadjuster era mature_bio mature_num"
        unfished = f"{self.state[stock.virgin].ssb:.6g} {stock.r0:g}"
        self.text(f"{head} raw_dev SSBpR(yr) ", f"{head} raw_dev|S/Rcurve {unfished}")
        for y, s in self.state.items():
            era = "Main" if y in stock.main else self.era(y).title()
            dev, raw = (stock.devs[y], stock.devs[y]) if y >= stock.start else ("_", "_") if self.new else ("-", 0)
            cells = s.ssb, s.expected, s.expected, s.adjusted, s.recruits, dev, bias * (y in stock.main), era, s.ssb
            self.row(y if y >= start else era, *cells, s.mature, raw, [stock.unfished_ssb(y) / stock.r0] * self.new)
        self.text("", f"|#|Full_Spawn_Recr_Curve|SSB/SSB_virgin    SSB    Recruitment|1 {unfished}")

        self.title("INDEX_2", 22, " annual" * self.new)
        head = "Fleet Fleet_name Area Yr Seas Subseas Month Time Vuln_bio Obs Exp Calc_Q Eff_Q SE"
        self.text("NOTE: a remark on catchability", "")
        self.row(head + " SE_input" * self.new, "Dev Like Like+log(s) SuprPer Use")
        for f, survey in stock.surveys.items():
            month, q, se = survey["month"], survey["q"], survey["se"]
            columns = (survey[key] for key in ("years", "observed", "expected", "used"))
            for y, observed, expected, used in zip(*columns, strict=True):
                dev = np.log(observed / expected)
                like = (dev / se) ** 2 / 2
                fit = ((dev, like, like + np.log(se)), "_ 1") if used else ("_ _ _", "_ -1")
                cells = month, y + (month - 1) / 12, expected / q, observed, expected, q, q, [se] * (1 + self.new)
                self.row(f, stock.names[f], 1, y, 1, 2, *cells, *fit)

    def at_age(self, stock):
        self.title("AGE_SELEX", 32)
        self.text("Asel_is_by_age_only|Asel2_is_by_age_and_length")
        self.text("Aret_is_retention_by_age|F_is_selected;_Fdead_is_killed", "")
        end, bench = stock.end, stock.bench
        self.text(f"COMBINED_factors_are_for_yr: {end + 1} With_MeanSel_From: {end} - {end}; benchmark_is_({bench})")
        self.row("Factor Fleet Yr Seas Sex Morph Label ", stock.ages)
        for f, y, sex in product(stock.names, (bench, stock.start, end, end + 1, stock.last), self.sexes):
            self.row("Asel", f, y, 1, sex, 1, f"{y}_{f}Asel", np.ones(stock.ages.size))

        def factors(f, y, sex, rows):
            for name, values in rows.items():
                self.row(name, f, y, 1, sex, sex, f"{y}_{f}_{name}", values[sex - 1])

        for y, sex in product((stock.bench, *stock.years), self.sexes):
            if sex == 1:
                self.row("Fecund  NA ", y, "1 1 1", f"{y}_Fecund", self.bio[y].fecundity[0])
            for f, x in self.bio[y].fleet.items():
                labels = ("F", "Fdead")[: 1 + self.new] if f in stock.fishing else ()
                rates = zip(labels, stock.rates(y).get(f, 0) * x.num, strict=False)
                factors(f, y, sex, {"Asel2": x.num[0], **dict(rates), "bodywt": x.weight[0]})
        for f, sex in product(stock.fishing, self.sexes):
            x = self.bio[stock.end + 1].fleet[f]
            rows = {"sel*wt": x.bio[0], "sel*ret*wt": x.bio[2], "sel_nums": x.num[0], "sel*ret_nums": x.num[2]}
            factors(f, stock.end + 1, sex, rows | {"dead_nums": x.num[1], "dead*wt": x.bio[1]})
        if self.new:
            self.text("#|maximum_ASEL2|Fleet fleet_name year seas max")
            for f, name in stock.names.items():
                top, y = min((self.bio[y].fleet[f].num[0].max(1).min(), y) for y in stock.years)
                self.row(f, name, y, 1, top)

        self.title("NUMBERS_AT_AGE", 35)
        self.row(MORPH, stock.ages)
        for sex, (y, s) in product(self.sexes, self.state.items()):
            self.morph(sex, y, "B", s.n)
            self.morph(sex, y, "M", s.n * np.exp(-s.z / 2))  # half of all Z, even under Pope's equation
        cases = list(product(sorted(stock.fishing + stock.predators), self.sexes, (stock.initial, *stock.years)))
        self.title("F_AT_AGE", 39)
        self.row("Area Fleet Sex Morph Yr Seas Era", stock.ages)
        for f, sex, y in cases:  # the program leaves the initial year at zero, fished or not
            if f in stock.fishing:
                rates = (y > stock.initial) * self.state[y].f[f] * self.bio[y].fleet[f].num[0, sex - 1]
                self.row(1, f, sex, sex, y, 1, self.era(y), rates)
        for name, number in ("CATCH_AT_AGE", 40), ("DISCARD_AT_AGE", 41):
            self.title(name, number)
            self.text("#_NOTE: these are dead fish" if number == 40 else "", "")
            self.row("Area Fleet Sex  XX XX Type Morph Yr Seas XX Era", stock.ages)
            for f, sex, y in cases:
                catch = self.state[y].catch[f][:, sex - 1]
                rows = {"dead": catch[1] * (self.new or y > stock.initial)}
                if number == 41:
                    sel, _, ret = catch * (y > stock.initial and not stock.pope)  # Pope's fills in only the dead
                    rows = rows | {"sel": sel, "ret": ret, "disc": sel - ret} if f in stock.discarding else {}
                for kind, values in rows.items():
                    self.row(1, f, sex, "XX XX", kind, sex, y, "1 XX", self.era(y) + " ", values)

    def biology(self, stock):
        self.title("Natural_Mortality", 43, "" if self.new else " Method:_0")
        if self.new:
            self.text("Method: 0" + "|area 0 is without predators" * bool(stock.predators))
            self.row(MORPH, stock.ages)
            areas = (0, 1) if stock.predators else (1,)
            for area, sex, y in product(areas, self.sexes, range(stock.bench, stock.last + 1)):
                self.morph(sex, y, "B", self.bio[y].m if area else self.bio[y].m1, area)
            for f in stock.predators:
                self.text(f"|Predator_(M2); at_full_selection|Yr Era seas {stock.names[f]}_M2 Bio Num")
                for y, s in self.state.items():
                    self.row(y, self.era(y), 1, self.bio[y].predation[f], s.tonnes[f][0], s.number[f][0])
        else:
            years = {"": stock.last, "|Natural_Mortality_Bmark": stock.bench, "|Natural_Mortality_endyr": stock.end}
            for name, y in years.items():
                self.text(name)
                self.row("Bio_Pattern Sex Settlement Seas ", stock.ages)
                for sex in self.sexes:
                    self.row(1, sex, "1 1 ", self.bio[y].m[sex - 1])

        self.title("Growth_Parameters", 45)
        head = " Count Yr Sex Platoon A1 A2 L_a_A1 L_a_A2 K A_a_L0 Linf CVmin CVmax natM_amin natM_max M_age0 M_nages"
        self.row(head, "WtLen1 WtLen2 Mat1 Mat2 Fec1 Fec2")
        for count, (y, sex) in enumerate(product(stock.main if stock.varying else [stock.start], self.sexes), 1):
            b, i = self.bio[y], sex - 1
            growth = 11, b.linf[i], b.k[i], np.log(1 - 11 / b.linf[i]) / b.k[i], b.linf[i], stock.cv, stock.cv
            maturity = [39, -np.log(19) / 9, 1, 0] if sex == 1 else [0] * 4
            self.row("", count, y, sex, sex, "0 999", growth, "0 0", b.m[i, [0, -1]], b.a[i], 3.05, maturity)

        self.title("Biology_at_age_in_endyr", 47, "" if self.new else "_with_CV=f(LAA)")
        self.text("in_endyr_with_CV=f(LAA)", "")
        b, n, ratio = self.bio[stock.end], self.state[stock.end].n, self.new and len(self.sexes) == 2
        self.row(
            "Seas Morph Bio_Pattern Sex Settlement Platoon int_Age Real_Age Age_Beg Age_Mid M Len_Beg Len_Mid SD_Beg",
            "SD_Mid Wt_Beg Wt_Mid Len_Mat Age_Mat Mat*Fecund Mat_F_wtatage Mat_F_Natage" + " sex_ratio_area:_1" * ratio,
            *(f"Len:_{f} SelWt:_{f} RetWt:_{f}" for f in stock.names),
        )
        columns = [b.m, b.length, b.middle, stock.cv * b.length, stock.cv * b.middle]
        columns += [b.weight, b.mid_weight, b.length_maturity]
        columns += [(stock.ages > 0) + 0 * n, b.fecundity, b.fecundity, b.mature] + [n / (n.sum(0) + 1e-7)] * ratio
        columns += [column for x in b.fleet.values() for column in (x.length, x.weight[0], x.weight[2])]
        for sex, a in product(self.sexes, stock.ages):
            self.row(1, sex, 1, sex, "1 1", a, max(a - stock.first, 0), a, a + 0.5, [c[sex - 1, a] for c in columns])

        note = f"yr=_{stock.bench}_is_the_benchmark"
        self.title(*(("MEAN_BODY_WT(Begin)", 48) if self.new else ("MEAN_BODY_WT(begin)", 48, f" #NOTE_{note}")))
        self.text(f"#_NOTE: {note}", "")
        self.row("Morph Yr Seas", stock.ages)
        for sex, y in product(self.sexes, range(stock.bench, stock.last + 1)):
            self.row(sex, y, "1 ", self.bio[y].weight[sex - 1] * (y not in (stock.virgin, stock.initial)))

    def mortality(self, stock):
        for tag, state in ("2 With_fishery", self.state), ("1 No_fishery_for_Z=M_and_dynamic_Bzero", stock.unfished):
            self.title("Dynamic_Bzero", 59)
            self.text(f"Spawning_Biomass_Report_{tag}|Yr Area: 1 |xxxx GP: 1 ")
            for y, s in state.items():
                self.row(y, self.era(y) + " ", s.ssb)
            self.text(f"|NUMBERS_AT_AGE_Annual_{tag}")
            self.row("Bio_Pattern Sex Yr ", stock.ages)
            for sex, y in product(self.sexes, stock.years):
                self.row(1, sex, y, state[y].n[sex - 1])
            self.text(f"|Z_AT_AGE_Annual_{tag}")
            self.row("Bio_Pattern Sex Yr ", stock.ages)
            for sex, y in product(self.sexes, stock.years[:-1]):
                n = state[y].n[sex - 1]
                with np.errstate(divide="ignore"):  # age 0 is empty, and gives -inf, when recruits settle aged 1
                    self.row(1, sex, y, np.log(np.r_[n[:-2], n[-2:].sum()] / state[y + 1].n[sex - 1, 1:]), "_ ")
            if self.new:
                self.text(f"|Report_Z_by_area_morph_platoon_{tag}")
                self.row(MORPH, stock.ages)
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


def report_text(stock, layout):
    """The whole report, in the "new" or the "old" layout."""
    report = _Report(stock, layout)
    for part in report.setup, report.series, report.at_age, report.biology, report.mortality:
        part(stock)
    report.header()
    return "\n".join(report.lines) + "\n"
