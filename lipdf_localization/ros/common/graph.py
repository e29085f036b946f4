"""Check topic names, and ask the ROS graph why a subscription hears nothing."""

from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.subscription import Subscription

from lipdf_localization.errors import InputError


def check_topic(node: Node, parameter: str, topic: str) -> None:
    """Raise `InputError` if a parameter's value cannot name a topic."""
    try:
        node.resolve_topic_name(topic)
    except (RuntimeError, ValueError):
        raise InputError(f'parameter {parameter} must be a topic name, not {topic!r}') from None


def mismatch(node: Node, subscription: Subscription) -> str | None:
    """Describe a publisher that the subscription cannot hear, because of its type or QoS."""
    wanted, kind = subscription.qos_profile, type_name(subscription.msg_type)
    for publisher in node.get_publishers_info_by_topic(subscription.topic_name):
        name, offered = publisher.node_name, publisher.qos_profile
        if publisher.topic_type != kind:
            return f'{name} publishes {publisher.topic_type}, but {kind} is needed'
        if (offered.reliability, wanted.reliability) == (
            ReliabilityPolicy.BEST_EFFORT,
            ReliabilityPolicy.RELIABLE,
        ):
            return f'the QoS does not match: {name} publishes best effort; make it reliable'
        if (offered.durability, wanted.durability) == (
            DurabilityPolicy.VOLATILE,
            DurabilityPolicy.TRANSIENT_LOCAL,
        ):
            return f'the QoS does not match: {name} publishes volatile; make it transient local'
    return None


def explain_silence(node: Node, subscription: Subscription, fix: str) -> str:
    """Say why nothing arrives; ``fix`` is the advice if no mismatch is to blame."""
    if cause := mismatch(node, subscription):
        return cause
    if publishers := node.get_publishers_info_by_topic(subscription.topic_name):
        return f'its publisher {publishers[0].node_name} is silent; {fix}'
    others = published_topics(node, subscription.msg_type)
    hint = f' (this type is published on {", ".join(others)})' if others else ''
    return f'nothing publishes it{hint}; {fix}'


def published_topics(node: Node, kind: Any) -> list[str]:
    """Return a few of the topics on which a type of message is published."""
    topics = sorted(
        name
        for name, kinds in node.get_topic_names_and_types()
        if type_name(kind) in kinds and node.count_publishers(name)
    )
    return topics[:4]


def type_name(kind: Any) -> str:
    """Return a message class's name in the graph."""
    return f'{kind.__module__.partition(".")[0]}/msg/{kind.__name__}'
