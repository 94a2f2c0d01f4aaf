import attrs

from d2dsim import Metric, Scenario, handles, hookimpl, ratio
from d2dsim.modules import Settings
from d2dsim.plugins.metrics.standard import D2DMetric
from d2dsim.plugins.viewers.player import Played, Player


@attrs.define
class Playback(D2DMetric):
    """What the users of the viewer `player` saw. It is standard where there are any.

    Over the viewings that began to play: `playback.startup` is the mean wait for the first chunk,
    `playback.stalls` the mean number of stalls, and `playback.stalled` the share of their time
    spent in stalls. `playback.quality` is the mean share of a chunk's wanted layers that played.
    A stall counts until the chunk arrives, the viewing fails or the run ends. A viewing that fails
    stalls no more, so read these beside `completion`. For a viewer of your own, emit a
    `d2dsim.plugins.viewers.player.Played` for each viewing, and list this metric.
    """

    result_names = tuple(f"playback.{name}" for name in ("startup", "stalls", "stalled", "quality"))
    units = {"playback.startup": "s"}

    @classmethod
    def is_standard(cls, scenario: Scenario) -> bool:
        network = scenario.network
        profiles = network.devices.profiles().values() if isinstance(network, Settings) else ()
        return any(isinstance(profile.viewer, Player) for profile in profiles)

    def start(self) -> None:
        self._started = self._stalls = self._chunks = 0
        self._startup = self._stalled = self._watched = self._quality = 0.0

    @handles(Played)
    def on_played(self, played: Played) -> None:
        if played.startup is not None:
            self._started += 1
            self._startup += played.startup
            self._stalls += played.stalls
            self._stalled += played.stalled
            self._watched += played.watched
            self._chunks += len(played.quality)
            self._quality += sum(played.quality)

    def results(self) -> dict[str, float | None]:
        return {
            "playback.startup": ratio(self._startup, self._started),
            "playback.stalls": ratio(self._stalls, self._started),
            "playback.stalled": ratio(self._stalled, self._stalled + self._watched),
            "playback.quality": ratio(self._quality, self._chunks),
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"playback": Playback}
