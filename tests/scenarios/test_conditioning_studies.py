import mse
from scenarios.gear_competition.summary import biomass_bias, plot_bias
from scenarios.recovery.experiment import run_experiment


def test_data_shaped_like_table_2_recover_their_stock():
    fits = run_experiment(6, jobs=1)
    assert fits["converged"].all()
    assert (abs(fits["depletion"] - fits["true_depletion"]) < 3 * fits["depletion_se"]).all()
    assert (fits["depletion_se"] < 0.2 * fits["depletion"]).all()


def test_only_the_approximate_catch_equations_are_biased_by_exact_data(tmp_path):
    exact = {"observation.index.cv": 0, "observation.ages.n": 200_000, "species.fish.recruitment.sigma": 0}
    table = biomass_bias(mse.run(mse.load_study("gear-competition", exact), replicates=1))
    errors = table.set_index(["equation", "overlap", "f"])["bias"].abs()
    assert errors["baranov"].max() < 0.01
    assert errors["independent", "full", 0.9] > max(3 * errors["baranov"].max(), errors["independent", "full", 0.2])
    plot_bias(table).savefig(tmp_path / "bias.png", dpi=30)
