"""Formulas give the distributions that a paper states, and the value of each quantity."""
