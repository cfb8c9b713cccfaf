"""Looking at a report as a reader would."""

import io

import numpy as np
from matplotlib.image import imread

from support.browser import DESKTOP, PHONE, overflows


def verdict(page):
    return " ".join(page.locator("#verdict").text_content().split())


def titles(page, section):
    return page.locator(f"{section} figcaption b").all_text_contents()


def figure(page, title):
    return page.locator("figure").filter(has=page.locator("figcaption b").get_by_text(title)).first


def colours(page, title):
    """Where a plot is tinted, as masks of its pixels with the top row first."""
    pixels = imread(io.BytesIO(figure(page, title).locator("img").screenshot()))
    red, green, blue = np.moveaxis(pixels[2:-2, 2:-1, :3], 2, 0)
    return {
        "alarm": red > np.maximum(green, blue) + 0.04,
        "band": green > np.maximum(red, blue) + 0.04,
        "reading": blue > red + 0.12,
    }


def reach(mask):
    """From where to where across the plot, as shares of its width."""
    columns = np.flatnonzero(mask.any(axis=0))
    return columns[0] / mask.shape[1], (columns[-1] + 1) / mask.shape[1]


def assert_sound(page):
    """Every plot is drawn, no figure is undefined, and it fits a phone as well as a desk."""
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert not {"nan", "inf", "nan%"} & set(page.inner_text("body").split())
    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        assert not overflows(page)
