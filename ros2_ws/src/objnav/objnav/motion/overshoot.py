"""How far another controller's single moves go past their targets, so that it can be asked for that much less."""

from typing import NamedTuple

from objnav.motion.controller import Move

_SHORTEST_MOVE = 1.2  # s; a short drive is made slowly, since it runs on in proportion to its speed
_LEAST_SPEED = 0.08  # m/s
_LEAST_REQUEST = 0.01  # m or rad
_FIRST_COASTING = 0.2  # s that a drive is taken to run on, until one has been measured
_MOST_COASTING = 0.6  # s
_MOST_OVERTURN = 0.25  # rad
_LEARNING_RATE = 0.4


class Request(NamedTuple):
    amount: float
    """Metres or radians, in the move's own direction."""
    speed: float
    """Metres a second; 0 for a turn, whose speed Nav2 chooses."""


class Overshoot:
    """Nav2's behaviours stop commanding once the target has been passed, and leave the base to brake."""

    def __init__(self) -> None:
        self._coasting, self._overturn = _FIRST_COASTING, 0.0

    def request(self, move: Move, top_speed: float) -> Request:
        """What to ask for, so that the base comes to rest at the end of the move."""
        to_go = max(move.to_go, 0.0)  # less than the whole move, after a pause
        speed = 0.0 if move.angle else min(top_speed, max(_LEAST_SPEED, to_go / _SHORTEST_MOVE))
        excess = self._overturn if move.angle else self._coasting * speed
        return Request(max(to_go - excess, min(to_go, _LEAST_REQUEST)), speed)

    def learn(self, move: Move, request: Request) -> None:
        """Take note of where a move has come to rest, after the other controller has reported success."""
        if request.amount <= _LEAST_REQUEST:  # no less could have been asked for
            return
        if move.angle:
            self._overturn = min(max(self._overturn - _LEARNING_RATE * move.to_go, 0.0), _MOST_OVERTURN)
        else:
            change = _LEARNING_RATE * move.to_go / request.speed
            self._coasting = min(max(self._coasting - change, 0.0), _MOST_COASTING)
