"""Draw what the tracker sees."""

import cv2

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import Sighting

_TRACKING, _LOST = (60, 220, 60), (0, 160, 255)


def annotate(image: Array, sighting: Sighting | None) -> Array:
    """Return a BGR copy of a BGR or grey image, with the target's box and the confidence."""
    picture = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image.copy()
    thickness = max(1, round(picture.shape[0] / 360))
    if sighting is None:
        text, colour = 'no target', _LOST
    elif sighting.lost:
        text, colour = 'lost', _LOST
    else:
        text, colour = f'confidence {sighting.confidence:.2f}', _TRACKING
        x, y, width, height = sighting.box
        corners = (round(x), round(y)), (round(x + width), round(y + height))
        cv2.rectangle(picture, *corners, colour, thickness + 1)
    font, size = cv2.FONT_HERSHEY_SIMPLEX, 0.5 * thickness
    (length, line), _ = cv2.getTextSize(text, font, size, thickness)
    picture[: line + 12, : length + 12] //= 4
    cv2.putText(picture, text, (6, line + 5), font, size, colour, thickness, cv2.LINE_AA)
    return picture
