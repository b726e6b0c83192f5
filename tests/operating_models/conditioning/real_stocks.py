"""Real fisheries to condition, built from the reference data. docs/real-stocks.md describes them."""

import tomllib
from pathlib import Path

import pandas as pd

import mse

SOUTH_EAST = Path(__file__).parents[3] / "scenarios" / "sef" / "fishery.toml"

# Each fleet's file of ages, and its columns of landings. Fleets without ages join the most similar one that has them.
HAKE_FLEETS = {
    "us_mothership": ("us-ms", ["U.S. Mothership", "U.S. Joint-venture", "U.S. Foreign"]),
    "us_catcher_processor": ("us-cp", ["U.S. Catcher-processor"]),
    "us_shoreside": ("us-sb", ["U.S. Shoreside", "U.S. Research"]),
    "canada_joint_venture": ("can-jv", ["Canada Joint-venture", "Canada Foreign"]),
    "canada_shoreside": ("can-ss", ["Canada Shoreside"]),
    "canada_freezer": ("can-ft", ["Canada Freezer-trawler"]),
}
PLAICE_SURVEYS = {"beam_trawl": "BTS-Combined (all)", "sole_net": "SNS"}


def hake(folder, last_year=2025):
    """Pacific hake, with both sexes in its spawning biomass. The landings of 2026 are a placeholder."""
    folder = folder / "pacific_hake"
    landings = pd.read_csv(folder / "landings-tac-history.csv", index_col="Year").rename_axis(None)
    survey = pd.read_csv(folder / "survey-by-country.csv", comment="#")
    biology = pd.read_csv(folder / "maturity-table.csv")
    catches, ages = [], []
    for fleet, (file, columns) in HAKE_FLEETS.items():
        catches.append(pd.DataFrame({"year": landings.index, "fleet": fleet, "catch": landings[columns].sum(axis=1)}))
        samples = pd.read_csv(folder / f"{file}-age-proportions.csv").drop(columns="num_fish")
        hauls = samples.pop("num_samples")
        ages.append(samples.assign(n=hauls.clip(upper=50), fleet=fleet))
    index = pd.DataFrame(
        {"year": survey["year"], "fleet": "acoustic", "index": survey["total"] * 1000, "cv": survey["total.cv"] / 100}
    )
    tables = {"catch": pd.concat(catches), "ages": pd.concat(ages), "index": index}
    return {
        "first_year": 1966,
        "last_year": last_year,
        "data": {name: table[table["year"] <= last_year] for name, table in tables.items()},
        "species": {
            "hake": {
                "max_age": 20,
                "natural_mortality": 0.2,
                "weight": biology["avg_wt"].tolist(),
                "maturity": biology["maturity"].tolist(),
                "recruitment": {"r0": 2.5e6, "steepness": 0.78, "sigma": 1.4},
                "estimate": ["r0", "recruitment", "selectivity", "natural_mortality", "steepness"],
                "fit": {
                    "priors": {
                        "natural_mortality": {"median": 0.2, "cv": 0.1},
                        "steepness": {"mean": 0.78, "sd": 0.11},
                    },
                    # The first samples, of 1988, tell cohorts apart back to 1974.
                    "recruitment_years": [1974, last_year - 2],
                    # Assumed: the survey has no ages here, and sees all fish from age 2.
                    "surveys": {"acoustic": {"timing": 0.5, "selectivity": [0, 0] + [1] * 19}},
                    "francis": True,
                },
            }
        },
        "fleets": {fleet: {"hake": {"selectivity": {"a50": 3, "a95": 5}}} for fleet in HAKE_FLEETS},
    }


def published_hake(folder):
    """The female spawning biomass of the 2024 assessment, in tonnes."""
    table = pd.read_csv(folder / "pacific_hake" / "published_ssb.csv", index_col="year")
    return table.loc[table["assessment_year"] == 2024, "ssb_million_t"] * 1e6


def _samples(numbers, n, fleet):
    shares = numbers.div(numbers.sum(axis=1), axis=0).rename(columns=lambda age: str(int(age)))
    return shares.reset_index().assign(n=n, fleet=fleet)


def plaice(folder, first_year=1996):
    """North Sea plaice. Age 0 is not in the data, so it has no weight and is never caught."""
    rows = mse.load_data(folder / "lowestoft" / "plaice")
    rows = rows[rows["year"] >= first_year]

    def by_age(quantity, fleet=None):
        own = rows[(rows["quantity"] == quantity) & (rows["fleet"].eq(fleet) if fleet else True)]
        return own.pivot(index="year", columns="bin", values="value")

    def by_year(quantity):
        return rows.loc[rows["quantity"] == quantity, ["year", "value"]].rename(columns={"value": quantity})

    def mean(quantity):
        """Over years. A weight of 0 stands for no fish."""
        table = by_age(quantity)
        return [0.0, *table[table > 0].mean().ffill()]

    weight = mean("stock_weight")
    indices, ages, surveys = [], [_samples(by_age("landed_numbers"), 100, "trawl")], {}
    for name, source in PLAICE_SURVEYS.items():
        numbers = by_age("index_at_age", source).dropna()
        biomass = numbers @ weight[1 : numbers.shape[1] + 1]
        indices.append(biomass.rename("index").reset_index().assign(fleet=name))
        ages.append(_samples(numbers, 100, name))
        seen = numbers.shape[1]
        surveys[name] = {"timing": 0.7, "selectivity": [0, 1] + [0.5] * (seen - 1) + [0] * (10 - seen)}
    selectivity = {"curve": "double_normal", "by": "age", "peak": 3.5, "left": 1.5, "right": 6}
    retention = {"a50": 3, "a95": 5}
    blocks = [{"first_year": 2002, "selectivity": selectivity, "retention": retention}]
    return {
        "first_year": first_year,
        "last_year": 2017,
        "catch_equation": "baranov",
        "data": {
            "catch": by_year("catch"),
            "discards": by_year("discards"),
            "index": pd.concat(indices),
            "ages": pd.concat(ages),
            "discard_ages": _samples(by_age("discard_numbers"), 50, "trawl"),
        },
        "species": {
            "plaice": {
                "max_age": 10,
                "natural_mortality": 0.1,
                "weight": weight,
                "catch_weight": mean("landed_weight"),
                "discard_weight": mean("discard_weight"),
                "maturity": [0.0, *by_age("maturity").mean()],
                "f_ages": [2, 6],
                "recruitment": {"r0": 1.2e6, "steepness": 1.0, "sigma": 0.6},
                "initial": {"fishing_mortality": 0.5},
                "estimate": ["r0", "recruitment", "selectivity", "retention", "initial"],
                "fit": {"surveys": surveys},
            }
        },
        "fleets": {"trawl": {"plaice": {"selectivity": selectivity, "retention": retention, "blocks": blocks}}},
    }


def published_plaice(folder, first_year=1996):
    """Spawning biomass, mean F over ages 2 to 6, and numbers at age 1, by year."""
    table = pd.read_csv(folder / "flr" / "ple4_inputs.csv", index_col="year").loc[first_year:]
    spawners = table["stock_n_published"] * table["mat"]
    return pd.DataFrame(
        {
            "ssb": (spawners * table["stock_wt"]).groupby("year").sum(),
            "fishing_mortality": table.loc[table["age"].between(2, 6), "f_published"].groupby("year").mean(),
            "age_1": table.loc[table["age"] == 1, "stock_n_published"],
        }
    )


def ling(folder):
    """Western pink ling. Its biology and the trawl's selectivity are assumed to be those of the eastern stock."""
    table = pd.read_csv(folder / "ling_cpue" / "west.csv")
    east = tomllib.loads(SOUTH_EAST.read_text(encoding="utf-8"))
    biology = {key: value for key, value in east["species"]["ling"].items() if key not in ("first_year", "fit")}
    return {
        "first_year": 1986,
        "last_year": 2016,
        "data": {"catch": table[["year", "catch_t"]], "index": table[["year", "cpue"]]},
        "species": {
            "ling": biology
            | {
                "recruitment": {"r0": 1000, "steepness": biology["recruitment"]["steepness"]},
                "initial": {"fishing_mortality": 0.1},
                "estimate": ["r0", "initial"],
            }
        },
        "fleets": {"trawl": {"ling": {"selectivity": east["fleets"]["east_trawl"]["ling"]["selectivity"]}}},
    }
