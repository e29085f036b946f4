"""The paper's tracking experiment."""
