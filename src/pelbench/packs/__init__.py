"""The files in which the engine and the report meet, and packs of them that can be passed on."""
