"""Materials, pipes and fittings on the market, bundled or the user's."""
