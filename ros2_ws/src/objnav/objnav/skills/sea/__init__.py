"""The Semantic Environment Atlas: a graph of images, objects and places, and priors on it from other homes."""
