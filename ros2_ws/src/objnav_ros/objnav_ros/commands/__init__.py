"""Subcommands of `objnav`."""
