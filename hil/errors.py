"""What goes wrong between a field computer and a unit."""

from firmware_sim.messages import Command, Error
from firmware_sim.settings import SettingsError


class LinkError(OSError):
    """A step that could not be done with a unit. The message says why, and what to try."""


class NoAnswer(LinkError):
    """No good reply came before the deadline."""


class PortError(LinkError):
    """The port itself cannot be opened, or has gone."""


class Refused(LinkError):
    """The unit understood a command and declined it."""

    def __init__(self, command: Command, error: Error) -> None:
        advice = "; ask for its status" if error is Error.WRONG_STATE else ""
        if (command, error) == (Command.ERASE, Error.BAD_CHECKSUM):
            advice = ": that is not a copy of what it holds; upload it again"
        super().__init__(f"the unit refused {command.name} with {error.name}{advice}")
        self.command, self.error = command, error


class RigError(OSError):
    """An outside device has fallen out of lockstep, so the simulation cannot go on."""


class UploadError(SettingsError):
    """A file that is not a whole raw upload."""


class Unsupported(LinkError):
    """The recorder, or its driver, does not claim what was asked of it."""


class DriverError(LinkError):
    """A driver's own code failed, or gave something other than its method promises."""
