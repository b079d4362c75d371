"""Pressurised irrigation: crop water, design flows, bores, pressures and energy indices."""
