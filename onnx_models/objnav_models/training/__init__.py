"""`objnav train`: the networks of the learned methods, in torch, and how each is trained and exported."""
