"""The terms that reach observed values."""
