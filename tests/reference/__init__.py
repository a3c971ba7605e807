"""Independent, slow evaluations of the model that the tests and benchmarks compare against."""
