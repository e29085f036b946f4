"""Messages in, readings out: lasers, clouds, odometry and frames."""

from lipdf_localization.mcl.feed.outbox import Reading
from lipdf_localization.mcl.feed.pairing import MAX_LASERS, Feed

__all__ = ['MAX_LASERS', 'Feed', 'Reading']
