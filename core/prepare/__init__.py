"""From users' layers to the model's arrays."""
