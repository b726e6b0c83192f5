"""The equations of the operating model, which the simulation, its equilibria and the assessments share.

An equation is a pure function of numbers. It chooses between values with `where`, never with `if`, so that it can
also be run on symbols and differentiated. It may branch on a setting, such as a time of year.
"""
