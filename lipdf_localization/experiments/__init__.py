"""The paper's experiments and the benchmarks: numbers in, tables and figures out."""
