"""From depth and masks to a bird's-eye map, its objects and its frontiers."""
