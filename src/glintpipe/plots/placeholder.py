"""The picture that stands where a stage had nothing to draw. It spares the job matplotlib's import."""

from typing import IO

from PIL import Image, ImageDraw


def write_placeholder(stream: IO[bytes]) -> None:
    image = Image.new("L", (360, 40), "white")
    ImageDraw.Draw(image).text((12, 14), "Nothing to draw. See status.csv and this stage's table.", "black")
    image.save(stream, "png")
