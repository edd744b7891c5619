"""The compiled loops of the record schemes."""
