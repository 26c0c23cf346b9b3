"""The ways into the window: its first page, and choosing a recording or a device."""
