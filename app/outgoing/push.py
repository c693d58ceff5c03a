"""Web Push: messages that only one browser can read, signed with the scheme's key."""

import json
from base64 import urlsafe_b64encode
from collections.abc import Sequence
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from py_vapid import Vapid

from app.domain.networks import Network
from app.domain.times import DAY_S
from app.outgoing.posting import Post, post_all
from app.service.ports import Push, Reply


def public_key_of(private_key: str) -> str:
    """Return the `applicationServerKey` with which browsers subscribe."""
    public = Vapid.from_raw(private_key.encode()).public_key
    point = public.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    return urlsafe_b64encode(point).decode().rstrip("=")


def encrypted(p256dh: str, auth: str, content: bytes) -> bytes:
    """Encrypt a message for a browser's keys, or raise ValueError if they are no such keys."""
    # It brings in two HTTP clients, which a process that never pushes can do without.
    from pywebpush import WebPusher, WebPushException

    try:
        pusher = WebPusher({"endpoint": "", "keys": {"p256dh": p256dh, "auth": auth}})
        return bytes(pusher.encode(content)["body"])
    except (WebPushException, IndexError) as error:
        raise ValueError("these are not a subscription's keys") from error


def send_push(allowed: Sequence[Network], push: Push) -> Reply:
    """Post a message to its device's push service."""
    device, service = push.device, urlsplit(push.device.endpoint)
    signer = Vapid.from_raw(push.private_key.encode())
    # Its own check of the contact refuses addresses that RFC 8292 allows.
    signer.conf["no-strict"] = True
    contact = f"https://{urlsplit(push.site).hostname}"
    headers = {
        **signer.sign({"aud": f"{service.scheme}://{service.netloc}", "sub": contact}),
        "content-encoding": "aes128gcm",
        "ttl": str(DAY_S),
    }
    body = encrypted(
        device.p256dh, device.auth, json.dumps(push.content, ensure_ascii=False).encode()
    )
    return post_all(device.endpoint, [Post(body, headers)], allowed)[0]
