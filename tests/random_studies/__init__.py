"""Random small new studies, and their best plans by enumeration."""
