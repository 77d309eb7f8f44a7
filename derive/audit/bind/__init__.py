"""Equations give formulas: each side as a function of its letters, with its helpers bound."""
