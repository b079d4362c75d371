"""Many projects at once. Each runs in a process of its own, so this side needs no heavy import."""
