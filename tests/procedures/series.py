"""Applying a procedure to a given series of catch and index."""

import numpy as np

from tests.fisheries import COD, changed, future, run_one, with_catches


def decisions(control, catches, index, history=None, years=1, **procedure):
    """Real data replace simulated ones, so the procedure reads just these. The stock is too large to matter."""
    history = history or len(catches)
    fishery = changed(COD, {"last_year": 2000 + history, "species.cod.recruitment.r0": 1e4 * np.max(catches)})
    results = run_one(with_catches(catches, fishery, index=index), control, procedure, replicates=1, years=years)
    return future(results).squeeze(["replicate", "species"])
