"""What sets one device apart from the others of its group."""

from collections.abc import Callable, Sequence

import numpy as np

from d2dsim.config import Draws
from d2dsim.modules.network.device_settings import DeviceSettings, Profile


class Individuals:
    """Each device's draws. They last for the run, so a new setting keeps the devices' order."""

    def __init__(
        self,
        settings: DeviceSettings,
        groups: Sequence[str],
        stream: Callable[[str], np.random.Generator],
    ) -> None:
        self._settings = settings
        self.groups = groups
        self.draws = Draws(stream, "devices", len(groups))
        self._willingness = stream("willingness").random(len(groups))
        self._real_time = stream("real_time").random(len(groups))
        self.read_settings()

    def read_settings(self) -> None:
        """Go by the settings as they are now."""
        self._profiles = self._settings.profiles()
        self.draws.forget()

    def profile(self, device: int) -> Profile:
        """Return a device's settings, with a number in place of each distribution."""
        return self.draws.of(self._profiles[self.groups[device]], device)

    def is_willing(self, device: int, profile: Profile) -> bool:
        """Return whether a device with this profile serves its neighbours."""
        return bool(self._willingness[device] < profile.willingness)

    def asks(self, device: int, profile: Profile) -> bool:
        """Return whether a device with this profile makes requests."""
        return profile.asks and bool(self._real_time[device] >= self._settings.real_time)
