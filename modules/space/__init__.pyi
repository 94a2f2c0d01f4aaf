from .proximity import MovingGraph as MovingGraph
