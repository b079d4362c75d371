"""Who loses water when each valve segment or pipe is shut down."""
