"""What a user can say about a log where the file does not make it plain."""

from dataclasses import dataclass

from plrec.errors import InputError

DAY_FIRST, MONTH_FIRST = "dmy", "mdy"
NO_COLUMN = "none"


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """Each field is the command-line option of the same name.

    A column that is None is found by its header, and "none" says that there is no such column.
    """

    case_column: str | None = None
    action_column: str | None = None
    time_column: str | None = None
    status_column: str | None = None
    goal_column: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    skip_unknown: bool = False
    time_unit: str | None = None
    time_origin: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, DAY_FIRST, MONTH_FIRST):
            raise InputError(f"--date-order is dmy or mdy, not '{self.date_order}'")

    def columns(self) -> dict[str, str]:
        """Return the columns that are named, by their roles."""
        named = {
            "case": self.case_column,
            "action": self.action_column,
            "time": self.time_column,
            "status": self.status_column,
            "goal": self.goal_column,
        }
        return {role: name for role, name in named.items() if name is not None}
