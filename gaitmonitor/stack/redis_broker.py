"""Kombu's Redis transport, mended so that a worker outlives a failed acknowledgement.

Kombu goes on counting such a message against the worker's prefetch limit. At the limit the worker
stops polling, so it never learns that Redis has gone, and never reconnects.
"""

from kombu.transport import redis, virtual


class QoS(redis.QoS):
    def ack(self, delivery_tag: str) -> None:
        try:
            super().ack(delivery_tag)
        finally:
            virtual.QoS.ack(self, delivery_tag)  # frees its place; harmless if done already

    def reject(self, delivery_tag: str, requeue: bool = False) -> None:
        try:
            super().reject(delivery_tag, requeue)
        finally:
            virtual.QoS.ack(self, delivery_tag)


class Channel(redis.Channel):
    QoS = QoS


class Transport(redis.Transport):
    Channel = Channel
