"""Sentences, tables and figures, written for a terminal, a page or a file."""
