"""Pictures of what the robot sees and knows, as RGB arrays."""
