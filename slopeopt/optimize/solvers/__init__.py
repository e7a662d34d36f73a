"""The dispatch, and one module for each method."""
