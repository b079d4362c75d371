"""The flow that each hydrant can give while consumers keep their pressure."""
