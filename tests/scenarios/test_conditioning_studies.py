import mse
from scenarios.gear_competition.summary import biomass_bias, plot_bias
from scenarios.recovery.experiment import run_experiment


def test_data_shaped_like_table_2_recover_their_stock():
    fits = run_experiment(6, jobs=1)
    assert fits["converged"].all()
    assert (abs(fits["depletion"] - fits["true_depletion"]) < 3 * fits["depletion_se"]).all()
    assert (fits["depletion_se"] < 0.2 * fits["depletion"]).all()


def test_the_true_catch_equation_is_unbiased_by_exact_data():
    exact = {"observation.index.cv": 0, "observation.ages.n": 200_000, "species.fish.recruitment.sigma": 0}
    study = mse.load_study("gear-competition", exact)
    results = mse.run(study.model_copy(update={"procedures": {"baranov": study.procedures["baranov"]}}), replicates=1)
    assert (biomass_bias(results)["bias"].abs() < 0.01).all()


def test_the_second_order_equation_inflates_a_stock_that_loses_over_half_of_an_age(tmp_path):
    table = biomass_bias(mse.run("gear-competition", replicates=2))
    bias = table.set_index(["equation", "overlap", "f"])["bias"]
    extra = bias["second_order"] - bias["baranov"]
    # It cannot catch more than half of a class. At a joint F of 1.2 the fleets catch 70%; at 0.4, 33%.
    assert extra["full", 0.6] > 0.7 / 0.5 - 1
    assert abs(extra["full", 0.2]) < 0.05
    assert extra["full", 0.6] > extra["part", 0.6] > extra["little", 0.6]
    plot_bias(table).savefig(tmp_path / "bias.png", dpi=30)
