"""Where a new study should run, and with how many people."""
