"""Draws skill.png from the first table of validation.md."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

HERE = Path(__file__).parent
SCORE = r"([\d.]+) ± ([\d.]+)"
ROW = rf"^\| ([^|]+) \| {SCORE} \|[^|]*\| {SCORE} \|"

rows = re.findall(ROW, (HERE.parent / "validation.md").read_text(), re.MULTILINE)
names = [name.replace("`", "") for name, *_ in rows]
colours = ["#0b5cad" if "calibrated" in name else "#b5bcc4" for name in names]
figure, panels = plt.subplots(
    1, 2, figsize=(9, 2.1), sharex=True, sharey=True, layout="constrained"
)
for panel, title, first in zip(
    panels, ("The globe: SPEEDY", "A limited area: WRF"), (1, 3), strict=True
):
    gains = [100 * (1 - float(row[first])) for row in rows]
    errors = [100 * float(row[first + 1]) for row in rows]
    bars = panel.barh(names, gains, xerr=errors, color=colours, height=0.65)
    panel.bar_label(bars, fmt="%.0f %%", padding=4)
    panel.set(title=title, xlim=(0, 35), xticks=[])
    panel.tick_params(length=0)
    panel.spines[["top", "right", "bottom"]].set_visible(False)
panels[0].invert_yaxis()
figure.supxlabel("How much lower the CRPS is than without perturbations", fontsize="medium")
figure.savefig(HERE / "skill.png", dpi=110)
