"""Monte Carlo localization and particle filters with Li-PDF weight updates."""

__version__ = '0.1.0'
