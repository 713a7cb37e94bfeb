"""From trials to fitted parameters, and draws of them.

Each folder uses only those before it: likelihood, formulas, uncertainty, models, selection, results.
"""
