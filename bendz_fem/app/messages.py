"""What passes between the server, its workers and the page: JSON objects, one to a line."""

from __future__ import annotations

import json
from typing import Any

from bendz_fem.base.errors import printable

type Message = dict[str, Any]

END = b"\n"  # A worker writes an empty line when it is free for a job.


def as_line(message: Message) -> bytes:
    """Return a message as one line of ASCII."""
    return json.dumps(message, allow_nan=False).encode() + b"\n"


def refusal(text: object) -> Message:
    """Return the message that ends a job which could not be done."""
    return {"kind": "refusal", "text": printable(text)}
