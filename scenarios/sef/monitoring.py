"""What surveys, age samples and assessments are worth to the South East Fishery. Its costs are assumed."""
