"""The light and dark looks."""

from dataclasses import dataclass

from PyQt5.QtGui import QColor, QPalette
from PyQt5.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    """Colours as hex text. `window` lies behind `panel`; `canvas` is what plots and flowgraphs are drawn on."""

    name: str
    window: str
    panel: str
    canvas: str
    grid: str
    text: str
    muted: str
    accent: str
    error: str
    warning: str
    good: str
    curves: tuple[str, ...]

    def curve(self, index: int) -> str:
        return self.curves[index % len(self.curves)]


LIGHT = Theme(
    name="light",
    window="#eef0f3",
    panel="#ffffff",
    canvas="#fbfcfd",
    grid="#d5dae1",
    text="#1c232d",
    muted="#606b7a",
    accent="#1668c7",
    error="#c62f35",
    warning="#a36200",
    good="#1a7f4b",
    curves=("#1668c7", "#d1491f", "#1a8a5a", "#8a4fc7", "#a87b00", "#0e8a9c", "#c23d86", "#606b7a"),
)
DARK = Theme(
    name="dark",
    window="#1d2128",
    panel="#262b34",
    canvas="#15181d",
    grid="#39414d",
    text="#e3e7ed",
    muted="#98a2b1",
    accent="#5aa9ff",
    error="#ff6b70",
    warning="#f0b04a",
    good="#4fd08d",
    curves=("#5aa9ff", "#ff8a65", "#4fd08d", "#bb94f5", "#ecc94b", "#4fd1e0", "#f783bb", "#98a2b1"),
)


def hue_of(column: str, otherwise: int) -> int:
    """Breathing and heart rate have the same colours wherever they are drawn."""
    return {"breathing_bpm": 0, "heart_bpm": 1}.get(column, otherwise)


def apply_theme(app: QApplication, theme: Theme) -> None:
    """Colour every standard widget. Those that paint themselves have a `set_theme`."""
    roles = {
        QPalette.Window: theme.window,
        QPalette.WindowText: theme.text,
        QPalette.Base: theme.panel,
        QPalette.AlternateBase: theme.window,
        QPalette.Text: theme.text,
        QPalette.PlaceholderText: theme.muted,
        QPalette.Button: theme.panel,
        QPalette.ButtonText: theme.text,
        QPalette.BrightText: theme.error,
        QPalette.ToolTipBase: theme.panel,
        QPalette.ToolTipText: theme.text,
        QPalette.Highlight: theme.accent,
        QPalette.HighlightedText: theme.canvas,
        QPalette.Link: theme.accent,
        QPalette.Mid: theme.grid,
    }
    palette = QPalette(QColor(theme.panel), QColor(theme.window))
    for role, colour in roles.items():
        palette.setColor(role, QColor(colour))
    faded = QColor(theme.muted)
    faded.setAlphaF(0.6)
    for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText):
        palette.setColor(QPalette.Disabled, role, faded)
    app.setStyle("Fusion")  # the one style that follows the palette on every system
    app.setPalette(palette)
    app.setStyleSheet(
        f"QToolTip {{ color: {theme.text}; background: {theme.panel}; border: 1px solid {theme.grid}; padding: 4px; }}"
    )
