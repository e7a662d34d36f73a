"""The error that a transported mean will really have: sampling noise, and sites' departures from a common law."""
