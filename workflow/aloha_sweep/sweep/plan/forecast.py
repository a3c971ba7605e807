"""How long a run will take."""

from typing import NamedTuple

MOST_FIGURE_JOBS = 4  # more would spend longer loading matplotlib than drawing


class Forecast(NamedTuple):
    """In seconds of one core."""

    start: float  # of the workers, with the compiling
    work: float
    longest: float  # of the tiles
    cubes: float
    figures: float

    def after_tiles(self, cores: int) -> float:
        return self.cubes + self.figures / min(cores, MOST_FIGURE_JOBS)

    def seconds(self, cores: int) -> float:
        return self.start + max(self.work / cores, self.longest) + self.after_tiles(cores)
