"""Constrained minimisation on a labelled simplex. Nothing here knows of SLOPE."""
