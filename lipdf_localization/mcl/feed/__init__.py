"""Messages in, readings out: lasers, odometry and frames."""

from lipdf_localization.mcl.feed.pairing import MAX_LASERS, Feed, Reading

__all__ = ['MAX_LASERS', 'Feed', 'Reading']
