"""The volume and size of the tank."""
