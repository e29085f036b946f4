"""The C code that both packages of kernels share, and the list of their sources."""
