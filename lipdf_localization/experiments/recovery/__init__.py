"""The benchmark of search and recovery."""
