"""The mission protocol: piecing together transfers seen on the link."""

from interfaces.mavlink.messages import Message
from interfaces.mavlink.mission import MissionItem

_MAX_ITEMS = 5000  # more than either autopilot stores


class MissionTransfer:
    """The items of one transfer, whoever asked for them."""

    def __init__(self) -> None:
        self.count: int | None = None
        self._items: dict[int, MissionItem] = {}
        self.missing = 0  # the first item not yet seen

    def begin(self, count: int | None) -> None:
        self.count = count if count is not None and count <= _MAX_ITEMS else None
        self._items, self.missing = {}, 0

    def add(self, message: Message) -> bool:
        """Whether the item is news."""
        fields = message.fields
        if self.count is None or fields.seq >= self.count or fields.seq in self._items:
            return False
        scale = 1e7 if message.name == "MISSION_ITEM_INT" else 1
        params = (fields.param1, fields.param2, fields.param3, fields.param4)
        self._items[fields.seq] = MissionItem(
            fields.command, fields.frame, fields.x / scale, fields.y / scale, fields.z, params
        )
        while self.missing in self._items:
            self.missing += 1
        return True

    @property
    def complete(self) -> bool:
        return self.missing == self.count

    def mission(self) -> list[MissionItem]:
        return [self._items[index] for index in range(self.missing)]
