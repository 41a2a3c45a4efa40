"""A lower bound on the total cost of every passing run. No controller imports this.

docs/explanation/regret.md says why it holds.
"""
