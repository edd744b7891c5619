"""Benchmarks for asv. In each, the first parameters are the cheapest."""
