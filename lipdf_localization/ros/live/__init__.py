"""Run nodes on a DDS domain of their own, and measure them."""
