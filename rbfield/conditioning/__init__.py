"""The set-up of conditional simulation."""
