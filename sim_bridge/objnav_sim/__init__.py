"""The embedded simulator, episodes and evaluation."""
