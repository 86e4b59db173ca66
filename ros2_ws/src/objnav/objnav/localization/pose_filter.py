"""An extended Kalman filter over the robot's pose on the map and the lasting errors of its odometry."""

import numpy as np

from objnav.core.geometry import Array, Pose, wrap

LEVER = 3.0  # m; an error in heading counts as the shift that it gives to things this far away
_NOISE_PER_METRE = np.array([0.1, 0.1, 0.06]) ** 2  # variances of x, y and yaw, for the worst odometry that is followed
_NOISE_PER_RADIAN = np.array([0.06, 0.06, 0.06]) ** 2
_LEAST_NOISE = np.array([0.005, 0.005, 0.003]) ** 2  # for each view
_NOISE_SHARE = (0.05, 0.15)  # of those variances: the least that is assumed, and the first guess
_NOISE_MARGIN = 2.0  # factor by which the assumed variance exceeds the observed one
_NOISE_GAIN = 0.15  # share by which each well matched view changes the assumption
_BIAS = np.array([0.015, 0.15])
"""Deviations of the veer, in rad for each metre, and of the scale of turns. A skid-steered base's may be 25% off."""
_BIAS_CHANGE = np.array([0.001, 0.0015])  # the same for their change over a metre
_GRIP_CHANGE = 3.0  # further change in the scale of turns, per unit of the share by which the last turn was misjudged
_LEAST_TURN = 0.3  # rad, below which the error of a match says little about the scale
_MOST_DEVIATION = np.array([0.4, 0.4, 0.2, *_BIAS])


class PoseFilter:
    """It learns how the base veers, how far off its turns are, and how noisy it is, and so bridges featureless views.

    The state is the error of x, y and yaw at the robot, then the veer and the scale of turns.
    """

    def __init__(self, correction: Pose) -> None:
        self.correction = correction
        """The pose of the odometry's frame on the map."""
        self._bias = np.zeros(2)
        self._covariance: Array = np.diag([0.0, 0.0, 0.0, *_BIAS**2])
        self._noise_share = _NOISE_SHARE[1]
        self._surprise = self._turned = 0.0
        """The share of the turn by which the last match corrected the heading, and the turn since then."""
        self._unobserved = 0.0
        """The variance of the shift that the worst odometry would have gathered since the last well matched view."""
        self._odometry: Pose | None = None

    @property
    def prior(self) -> Array:
        """[3, 3] the inverse covariance of the pose."""
        return np.linalg.inv(self._covariance[:3, :3])

    @property
    def deviation(self) -> float:
        """By how many metres the things in view may be shifted."""
        x, y, yaw = np.sqrt(np.diag(self._covariance)[:3]).tolist()
        return float(max(x, y) + LEVER * yaw)

    def expected(self, odometry: Pose) -> Pose:
        """The pose on the map at a new reading, by the errors that have been learned."""
        pose = self.correction.compose(odometry)
        return pose._replace(yaw=wrap(pose.yaw + float(self._bias @ _causes(self._step_to(odometry)))))

    def predict(self, odometry: Pose) -> Pose:
        """Take a new reading, and give the pose on the map."""
        step, pose = self._step_to(odometry), self.expected(odometry)
        distance, angle = float(np.hypot(step.x, step.y)), step.yaw
        self.correction, self._odometry = pose.compose(odometry.inverse()), odometry

        dx, dy = Pose(0.0, 0.0, pose.yaw - angle).to_world(step.position).tolist()
        jacobian = np.eye(5)
        jacobian[:2, 2], jacobian[2, 3:] = (-dy, dx), _causes(step)
        worst = distance * _NOISE_PER_METRE + abs(angle) * _NOISE_PER_RADIAN
        self._turned += abs(angle)
        self._unobserved += float(worst[0] + LEVER**2 * worst[2])
        # Another floor gives another grip. It is assumed only once turns are misjudged, so good odometry is spared.
        change = distance * _BIAS_CHANGE**2 + (0.0, abs(angle) * (_GRIP_CHANGE * self._surprise) ** 2)
        noise = np.diag([*(_LEAST_NOISE + self._noise_share * worst), *change])
        covariance = jacobian @ self._covariance @ jacobian.T + noise
        shrink = np.minimum(_MOST_DEVIATION / np.sqrt(np.diag(covariance)), 1.0)
        self._covariance = covariance * np.outer(shrink, shrink)
        return pose

    def update(self, pose: Pose, information: Array, *, is_well_matched: bool) -> None:
        """Take the pose that matching has found with the `prior`, and the `information` [3, 3] of that match."""
        assert self._odometry
        predicted = self.correction.compose(self._odometry)
        change = np.array([*(pose.position - predicted.position), wrap(pose.yaw - predicted.yaw)])
        self._surprise, self._turned = abs(change[2]) / max(self._turned, _LEAST_TURN), 0.0
        self._bias = self._bias + self._covariance[3:, :3] @ self.prior @ change
        self._covariance = np.linalg.inv(np.linalg.inv(self._covariance) + np.pad(information, (0, 2)))
        self.correction = pose.compose(self._odometry.inverse())
        if is_well_matched and self._unobserved > _NOISE_PER_METRE[0] / 2:
            observed = float(np.sum((change * (1, 1, LEVER)) ** 2)) / self._unobserved
            self._noise_share += _NOISE_GAIN * (min(_NOISE_MARGIN * observed, 2.0) - self._noise_share)
            self._noise_share, self._unobserved = min(max(self._noise_share, _NOISE_SHARE[0]), 1.0), 0.0

    def _step_to(self, odometry: Pose) -> Pose:
        return (self._odometry or odometry).inverse().compose(odometry)


def _causes(step: Pose) -> Array:
    """The signed distance and the angle of a step, to which the veer and the error of a turn are proportional."""
    return np.array([np.copysign(np.hypot(step.x, step.y), step.x), step.yaw])
