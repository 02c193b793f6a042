"""Likelihood-ratio bounds.

Pulling the target toward a goal with a spring, and maximising the likelihood less the spring's
energy, lands exactly on the profile. The goal is moved until the likelihood has fallen enough.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from weibsym.errors import NoEstimateError
from weibsym.estimation.optimiser import maximise
from weibsym.estimation.patience import Limits
from weibsym.inference.bounds import Bounds
from weibsym.inference.surface import Surface
from weibsym.inference.targets import Target

_ROUNDS = 90
_STIFFNESS = 30.0
_STEP = 1e-4
_FARTHEST = 600.0  # on the unbounded scale of a target whose range has an end


def profile_bounds(surface: Surface, target: Target, probabilities: Any) -> Bounds:
    with np.errstate(all="ignore"):
        profile = _Profile(surface, target)
        found = [profile.bound(float(z)) for z in ndtri(probabilities)]
    warnings = [
        f"The likelihood does not bound {target.text} from {'below' if p < 0.5 else 'above'} at "
        "this level."
        for p, (_, is_bounded) in zip(probabilities, found, strict=True)
        if not is_bounded
    ]
    return Bounds(np.array([value for value, _ in found]), warnings=tuple(warnings))


class _Profile:
    def __init__(self, surface: Surface, target: Target) -> None:
        self.surface, self.target, self.p = surface, target, len(surface.summit)
        top = surface.evaluate("newton", surface.summit)[:, 0]
        information = -top[1 + self.p :].reshape(self.p, self.p)
        self.top, self.steps = top[0], _STEP * np.minimum(information.diagonal() ** -0.5, 1)
        self.centre, slope, _ = (part[..., 0] for part in self._shape(surface.summit))
        self.error = float(np.sqrt(slope @ np.linalg.solve(information, slope)))

    def _shape(self, point: Any) -> tuple[Any, Any, Any]:
        """The target on its unbounded scale, with its gradient and Hessian by the coordinates."""
        p, shifts = self.p, np.diag(self.steps)
        offsets = np.hstack([np.zeros((p, 1)), shifts, -shifts])
        # Around each of those, the parameters a step either way along every coordinate.
        points = point[:, :, None, None] + offsets[:, None, :, None] + offsets[:, None, None, :]
        parameters = self.surface.parameters(points.reshape(p, -1)).reshape(-1, *points.shape[1:])
        jacobian = (parameters[..., 1 : p + 1] - parameters[..., p + 1 :]) / (2 * self.steps)
        value, gradient = self.target.unbounded(parameters[..., 0].reshape(len(parameters), -1))
        slopes = np.einsum("kro,kroi->iro", gradient.reshape(jacobian.shape[:3]), jacobian)
        hessian = ((slopes[..., 1 : p + 1] - slopes[..., p + 1 :]) / (2 * self.steps)).transpose(
            0, 2, 1
        )
        return (
            value.reshape(-1, 2 * p + 1)[:, 0],
            slopes[..., 0],
            (hessian + hessian.transpose(1, 0, 2)) / 2,
        )

    def _pulled(self, start: Any, goal: float, give: float) -> tuple[Any, float, float]:
        """The point on the profile nearest the goal, the target there, and its root deviance."""
        surface, p, stiffness = self.surface, self.p, _STIFFNESS / give**2

        def evaluate(point: Any, rows: Any) -> Any:
            value, slope, hessian = self._shape(point)
            miss = value - goal
            curvature = (slope[:, None] * slope + miss * hessian).reshape(p * p, -1)
            return surface.evaluate("newton", point) - stiffness * np.vstack(
                [miss**2 / 2, miss * slope, curvature]
            )

        limits = Limits(
            np.zeros(1, int), surface.floor, lambda point, rows: surface.evaluate("doubt", point)
        )
        point = maximise(evaluate, start, limits, 1e-6, 80).point
        drop = self.top - surface.evaluate("newton", point)[0, 0]
        value = self.target.unbounded(surface.parameters(point))[0][0]
        return point, float(value), float(np.sqrt(2 * max(drop, 0)))

    def bound(self, z: float) -> tuple[float, bool]:
        """Where the signed root of the deviance is z, and whether it gets there."""
        target, way = self.target, np.sign(z)
        if not z or self.error == 0:
            return target.estimate, True
        end = float(target.range[int(z > 0)])
        farthest = _FARTHEST if np.isfinite(target.range).any() else 1e12 * self.error
        # Each known point of the profile: the goal's distance, the target's, the root deviance.
        inner, outer, point = (0.0, 0.0, 0.0), None, self.surface.summit
        goal = give = min(abs(z) * self.error, farthest / 200)
        stalls = 0
        for turn in range(_ROUNDS):
            reached, value, root = self._pulled(point, self.centre + way * goal, give)
            distance = way * (value - self.centre)
            if (reached < self.surface.floor + 12).any() and root < abs(z):
                # On a threshold's spike the likelihood has no limit; the bound may lie before it.
                if goal - inner[0] < 0.01 * goal:
                    return end, False
                root = np.inf
            if abs(root - abs(z)) < 1e-7:
                return self._value(way * distance * abs(z) / root), True
            if not root < abs(z):
                outer = (goal, distance, root)
            else:
                stalls = stalls + 1 if distance < inner[1] + 0.02 * (goal - inner[0]) else 0
                inner, point = (goal, distance, root), reached
            if outer is None:
                if stalls > 2 or distance > farthest:
                    return end, False
                goal *= np.clip(1.02 * abs(z) / max(root, 1e-9), 1.01, 2.0)
                give = max(give, goal / 4)
            elif outer[0] - inner[0] < 1e-10 * outer[0]:  # the profile drops at a cliff
                return self._value(way * inner[1]), True
            else:
                part = (abs(z) - inner[2]) / (outer[2] - inner[2])
                part = part if turn % 4 != 3 and 0 < part < 1 else 0.5
                goal = inner[0] + part * (outer[0] - inner[0])
        raise NoEstimateError(
            f"The profile likelihood of {target.text} could not be followed. Try the bootstrap."
        )

    def _value(self, offset: float) -> float:
        return float(self.target.from_unbounded(self.centre + offset))
