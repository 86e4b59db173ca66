"""Measures navigation: fixed lists of episodes, run in parallel, stored as JSON Lines and shown as a report."""
