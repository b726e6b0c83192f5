"""The ten simulation exercises of Carruthers (2018). Run them with `python -m scenarios.catch_ratio`."""
