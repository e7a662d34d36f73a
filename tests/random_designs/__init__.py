"""Seeded random design problems on simulated studies, checked against enumeration.

`generator` draws a `problem`, `asking` puts it to the public API, `oracle` works it out from the rows,
`checks` compares the two, and `restating` poses it again in other units, names and row order.
"""
