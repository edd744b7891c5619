"""The compiled laws of steps."""
