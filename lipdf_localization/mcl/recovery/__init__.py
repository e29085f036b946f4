"""Health, search, rivals, and the decision to move."""

from lipdf_localization.mcl.recovery.decision import Recovery

__all__ = ['Recovery']
