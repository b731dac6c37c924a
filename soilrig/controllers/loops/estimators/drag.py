"""The ram's friction, which a load cell outside the cell feels along with the specimen."""


class Drag:
    """Turns round with the motor, through the frame's spring.

    The recorded load is corrected by the way the dial last moved. That turns some micrometres
    later, which in a stiff specimen is much of a cycle.
    """

    def __init__(self, friction: float = 0.0, direction: float = 1.0) -> None:
        self._friction, self.force = friction, friction * direction  # N

    def follow(self, spring: float) -> None:
        """`spring` is the force that the latest travel would put into the frame alone."""
        self.force = max(-self._friction, min(self.force + spring, self._friction))
