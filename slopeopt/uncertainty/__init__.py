"""Draws and folds, for any question. It returns values and changes nothing."""
