"""Draws docs/vitals/presence.png: `python -m benchmarks.presence_plot`. It needs the `bench` extra."""

import matplotlib.pyplot as plt

from vitalflow.blocks import Presence
from vitalflow.blocks.simulator import simulate

from .pages import DOCS

SCENE = {
    "length_s": 120,
    "radar": {"type": "cw", "carrier_hz": 10e9, "sample_rate": 50, "noise": 0.02},
    "people": [
        {"visits": [{"arrive_s": 20, "leave_s": 95}], "holds": [{"at_s": 52, "length_s": 18}], "heart_mm": 0.02}
    ],
    "fans": [{"range_m": 2.2, "reflectivity": 0.3}],
}


def main() -> None:
    echo, truth = simulate(SCENE)
    rows = Presence()(echo)
    figure, (top, bottom) = plt.subplots(2, figsize=(9, 4), sharex=True, layout="constrained")
    top.plot(echo.times, echo.data.real, linewidth=0.5, color="#566272")
    top.set(ylabel="I channel", title="A simulated visit to a room with a fan", ylim=(-1.5, 2.0), xlim=(0, 120))
    for at_s, text in ((9, "fan alone"), (22, "walks in"), (40, "breathes"), (61, "holds breath"), (93, "leaves")):
        top.text(at_s, 1.6, text, horizontalalignment="center")
    bottom.fill_between(truth.times, truth["present"], color="#e3efe7", label="someone is there")
    bottom.plot(rows.times, rows["present"], drawstyle="steps-post", color="#3d9970", label="present")
    bottom.plot(rows.times, rows["presence_probability"], ".", color="#1769aa", label="presence_probability")
    bottom.set(xlabel="Time, s")
    bottom.legend(loc="center")
    figure.savefig(DOCS / "vitals" / "presence.png", dpi=90)


if __name__ == "__main__":
    main()
