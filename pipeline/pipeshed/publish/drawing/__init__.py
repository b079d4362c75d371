"""Maps, charts and sheets, drawn with Matplotlib. Places on a page are millimetres from its lower left corner."""
