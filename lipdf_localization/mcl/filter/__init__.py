"""The particle filter: the cloud, the Li-PDF lattice and the weight updates."""
