"""The robot as tools for a language model."""
