"""The paper's localization experiment."""
