SemanticMap map
Frontier[] frontiers  # cheapest first
