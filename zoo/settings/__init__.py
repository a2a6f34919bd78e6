"""Settings: their base class, their layers and their files."""
