"""The service at fleet size, beside its first release: `python -m benchmarks.fleet`."""
