"""The lipdf command."""
