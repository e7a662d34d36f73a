"""An answer in sentences."""
