"""What one request may take. docs/reference/http-api.md lists the same figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    rows: int = 100_000
    answer_bytes: int = 64_000_000
    request_bytes: int = 1_000_000
    seconds: float = 30
    report_seconds: float = 600
    memory_bytes: int = 3_000_000_000  # Of one worker process, all told.
    workers: int = 3  # For users' SQL, and as many again for the other routes.
    waiting: int = 64
    waiting_seconds: float = 60
    quick_seconds: float = 5  # Slower SQL cannot keep the last worker from those who wait.
