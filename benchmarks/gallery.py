#!/usr/bin/python3
"""Draw the manual's pictures from the reports of the examples, in headless Chromium.

Runs each example that has no results in the folder yet. Needs Debian's chromium and python3-pil.
"""
# mypy: disable-error-code=import

import argparse
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

PROJECT = Path(__file__).resolve().parent.parent
# The figures to show, by the start of their captions, where these are not the first two.
CAPTIONS = {"earthquake": ["Displacements relative", "At the peak"], "building": ["Objective", "Utilization"],
            "portal-frame": ["Supports", "Bending moment"], "gable-frame": ["Supports", "Bending moment"],
            "le1": ["probe D syy", "The solution"], "l-shape-study": ["Errors", "The solution"],
            "thick-pipe": ["Errors", "The solution"], "ground": ["Half-widths", "The solution"],
            "layer": ["Half-widths", "The solution"]}
PICK = """<script>
const all = [...document.querySelectorAll("figure")], captions = %r;
const picked = captions.length ? captions.map(text => all.find(own => own.textContent.startsWith(text)))
                               : all.slice(0, 2);
document.body.replaceChildren(...picked);
document.body.style = "display: flex; align-items: center; max-width: none; padding: 0; background: white";
picked.forEach(figure => figure.style = "flex: 1; min-width: 0; border: none");
dispatchEvent(new Event("resize"));
</script>"""


def draw(report: Path, captions: list[str], picture: Path, width: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        page, shot = Path(scratch) / "page.html", Path(scratch) / "shot.png"
        page.write_text(report.read_text() + PICK % (captions,))
        subprocess.run(["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--hide-scrollbars",
                        "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
                        "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={scratch}/profile",
                        "--window-size=900,800", f"--screenshot={shot}", page.as_uri()],
                       check=True, capture_output=True)
        image = Image.open(shot).convert("RGB")
    image = image.crop(ImageChops.invert(image).getbbox())
    image.thumbnail((width, width), Image.LANCZOS)
    image.quantize(96, Image.FASTOCTREE).save(picture, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of files in prm/; by default all")
    parser.add_argument("--results", type=Path, default=PROJECT / "output" / "gallery")
    arguments = parser.parse_args()
    for name in arguments.names or sorted(file.stem for file in (PROJECT / "prm").glob("*.prm")):
        # Its body is a dot in the whole domain.
        if name == "least-drag":
            continue
        file, folder = PROJECT / "prm" / f"{name}.prm", arguments.results / name
        quick = re.search(r"^# Quick run:(.*)", file.read_text(), re.MULTILINE)
        if not (folder / "summary.json").exists():
            subprocess.run([PROJECT / "build" / "katachi", file, "--output", folder,
                            *shlex.split(quick[1] if quick and name != "crank" else "")],
                           check=True, stdout=subprocess.DEVNULL)
        # The README shows the crank, at its full size.
        if name == "crank":
            draw(folder / "report.html", [], PROJECT / "docs" / "crank.png", 900)
        picture = PROJECT / "docs" / "gallery" / f"{name}.png"
        draw(folder / "report.html", CAPTIONS.get(name, []), picture, 560)


if __name__ == "__main__":
    main()
