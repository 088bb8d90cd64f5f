"""Speed and memory targets. Each `bench_*` module's `run()` yields the rows of one table."""
