"""An image file, as its pixels."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from jcc_plugin.codecs.data import Array, Data
from jcc_plugin.errors import InputError, import_extra
from jcc_plugin.text.progress import log

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

IMAGE_MARKS = (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".gif", ".bmp", ".tif", ".tiff", ".pbm", ".pgm", ".ppm")
MAX_PIXELS = 2**26
# Pillow knows more, some of which it reads by starting another program.
_FORMATS = ("PNG", "JPEG", "WEBP", "GIF", "BMP", "TIFF", "PPM")
_KEPT_MODES = ("L", "LA", "RGB", "RGBA", "I", "I;16", "I;16B", "I;16L", "F")


def read_image(name: str) -> Data:
    pillow = import_extra("PIL.Image", "codecs")
    too_large = InputError(f"{name}: the image has more than the limit of {MAX_PIXELS:,} pixels; crop it to one item")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pillow.DecompressionBombWarning)
            with pillow.open(name, formats=_FORMATS) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise too_large
                return Data(_pixels(name, image), "image", name)
    except InputError:
        raise
    except pillow.DecompressionBombError:
        raise too_large from None
    except pillow.UnidentifiedImageError:
        raise InputError(f"{name}: this is not an image in any of {', '.join(_FORMATS)}") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{name}: the image is damaged or cut short: {error}") from None


def _pixels(name: str, image: ImageFile) -> Array:
    if image.mode.startswith("RGB") and any(";16" in str(tile[3]) for tile in image.tile):
        log.warning("%s: read with 8 bits a channel; to keep all 16, save it as a NumPy array", name)
    if getattr(image, "is_animated", False):
        log.warning("%s: only the first frame is read", name)
    plain = "L" if image.mode == "1" else "RGBA" if image.has_transparency_data else "RGB"
    pixels = np.asarray(image if image.mode in _KEPT_MODES else image.convert(plain))
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
