"""The numerical search for a plan: weights and people at fixed sites, swaps of sites, and a lower bound."""
