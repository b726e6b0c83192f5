"""The equations of the operating model, which the simulation, its equilibria and the assessments share."""
