"""Recordings of Acconeer, Infineon and XeThru radars."""
