"""How long a run will take."""

from typing import NamedTuple

MOST_FIGURE_JOBS = 4  # more would spend longer loading matplotlib than drawing


class Forecast(NamedTuple):
    """The expected time of each stage of a run, in seconds of one core."""

    start: float  # starting the workers, and compiling
    work: float  # computing all the tiles
    longest: float  # computing the longest tile
    cubes: float
    figures: float

    def after_tiles(self, cores: int) -> float:
        return self.cubes + self.figures / min(cores, MOST_FIGURE_JOBS)

    def seconds(self, cores: int) -> float:
        return self.start + max(self.work / cores, self.longest) + self.after_tiles(cores)
