"""The count of go-arounds commanded in this flight, which outlasts a restart of the process."""

import json
import threading
from collections import Counter
from pathlib import Path


class Attempts:
    """With no `folder` the count is kept only in memory."""

    def __init__(self, folder: Path | None, counters: Counter[str]) -> None:
        self.count = 0
        self._folder, self._counters = folder, counters
        self._path: Path | None = None
        self._uptime = 0.0
        self._lock = threading.Lock()
        self._writer: threading.Thread | None = None

    def follow(self, system: int, uptime: float | None, *, armed: bool) -> None:
        """Take up the stored count, and begin again from 0 once the aircraft is disarmed."""
        self._uptime = uptime or self._uptime
        if self._folder is not None and self._path is None and uptime is not None:
            self._path = self._folder / f"go-arounds-{system}.json"
            count, stored_at = self._stored(self._path)
            if count:  # unless the autopilot has restarted since, for another flight
                self._set(self.count + (count if uptime >= stored_at else 0))
        if self.count and not armed:
            self._set(0)

    def add(self) -> None:
        self._set(self.count + 1)

    def close(self) -> None:
        if self._writer:
            self._writer.join(1.0)

    def _stored(self, path: Path) -> tuple[int, float]:
        """The count, and the autopilot's uptime when it was stored."""
        try:
            stored = json.loads(path.read_bytes())
            return max(int(stored["count"]), 0), float(stored["uptime"])
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, OverflowError):
            self._counters["go_around_count_errors"] += 1
        return 0, 0.0

    def _set(self, count: int) -> None:
        self.count = count
        if self._path is not None:  # the loop must not wait for a disk
            self._writer = threading.Thread(target=self._store, args=(self._path,), daemon=True)
            self._writer.start()

    def _store(self, path: Path) -> None:
        with self._lock:
            try:
                draft = path.with_suffix(".new")
                draft.write_text(json.dumps({"count": self.count, "uptime": self._uptime}))
                draft.replace(path)
            except OSError:
                self._counters["go_around_count_errors"] += 1
