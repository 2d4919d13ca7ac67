"""The transform, step by step."""
