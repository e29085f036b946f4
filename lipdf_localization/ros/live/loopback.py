"""A DDS domain of our own on this computer, for demos, benchmarks and tests."""

import contextlib
import os
import random
import socket
from collections.abc import Iterator

from lipdf_localization.errors import InputError

_DOMAINS = range(20, 101)  # Higher ones map to ports that Linux hands out to other programs.
_REMOTE_SETTINGS = (
    'ROS_STATIC_PEERS',
    'ROS_DISCOVERY_SERVER',
    'ROS_LOCALHOST_ONLY',
    'FASTRTPS_DEFAULT_PROFILES_FILE',
    'FASTDDS_DEFAULT_PROFILES_FILE',
    'CYCLONEDDS_URI',
)


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Keep ROS on loopback and in an unused domain, whose id is yielded.

    It sets the environment, so it holds for the contexts and processes started inside it.
    """
    before = dict(os.environ)
    domain, claim = _claim_domain()
    for name in _REMOTE_SETTINGS:
        os.environ.pop(name, None)
    os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE='LOCALHOST')
    if os.environ.get('ROS_DISTRO') == 'humble':  # Later releases warn that it is deprecated.
        os.environ['ROS_LOCALHOST_ONLY'] = '1'
    try:
        yield domain
    finally:
        claim.close()
        for name in (*_REMOTE_SETTINGS, 'ROS_DOMAIN_ID', 'ROS_AUTOMATIC_DISCOVERY_RANGE'):
            os.environ.pop(name, None)
            if name in before:
                os.environ[name] = before[name]


def _claim_domain() -> tuple[int, socket.socket]:
    """Find a domain with no first participant, and hold the last of its 250 ports as a lock."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        first_port = 7400 + 250 * domain
        with contextlib.suppress(OSError):
            _bind(first_port + 10).close()
            return domain, _bind(first_port + 249)
    raise InputError(f'every DDS domain from {_DOMAINS[0]} to {_DOMAINS[-1]} is in use')


def _bind(port: int) -> socket.socket:
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        bound.bind(('127.0.0.1', port))
    except OSError:
        bound.close()
        raise
    return bound
