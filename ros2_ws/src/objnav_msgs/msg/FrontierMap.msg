# A map and its frontiers.
SemanticMap map
Frontier[] frontiers  # cheapest first
