from .map import STATION as STATION
from .map import draw_map as draw_map
