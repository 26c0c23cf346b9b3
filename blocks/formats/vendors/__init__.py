"""Recordings of Acconeer, Infineon, Seeed and XeThru radars."""
