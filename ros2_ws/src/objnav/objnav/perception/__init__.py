"""From a colour image to masks of objects."""
