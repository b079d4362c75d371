"""Pump curves that are partly or wholly estimates: how they are found, and what the user is told of them."""
