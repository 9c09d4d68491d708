"""Altered copies of clips, so that the model keeps seeing a walk that gets slower and weaker.

Every class is altered by the same steps. Were only walking altered, the model would learn the
traces of the alteration.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.signal import iirpeak, lfilter
from scipy.spatial.transform import Rotation

from analytics.gait import simulation
from analytics.gait.kernels import Floats
from analytics.gait.results import RATE_HZ, TRUNK_SITES
from analytics.gait.training.recordings import Clip

# Slowed and weakened, these would be walking in all but name, so they are altered less.
LIKE_WALKING = {
    *("jogging", "running_treadmill_8kmh", "jumping"),
    *("stepper", "cross_trainer", "steady tremor"),
}
SIMULATED = "(simulated) "


def altered(clip: Clip, rng: Generator) -> Clip:
    reach = 0.2 if clip.label in LIKE_WALKING else 1.0
    speed = np.exp(reach * rng.uniform(np.log(0.5), np.log(1.2)))
    size = np.exp(reach * rng.uniform(np.log(0.25), np.log(1.3))) * min(speed, 1) ** 0.5
    xyz_g = _replayed(clip.xyz_g, speed, rng.uniform(0, 0.06), rng)
    xyz_g = _resized(xyz_g, size, sideways=np.exp(reach * rng.uniform(np.log(0.4), np.log(1.3))))
    if rng.random() < 0.15:
        xyz_g += _tremor(len(xyz_g), rng)
    return replace(clip, xyz_g=_through_another_sensor(xyz_g, rng).astype(np.float32))


def made_uneven(clip: Clip, rng: Generator) -> Clip:
    """Altered, and then as indoors: pace, strength and posture change from one step to the next."""
    reach = 0.2 if clip.label in LIKE_WALKING else 1.0
    speed = np.exp(reach * rng.uniform(np.log(0.6), np.log(1.25)))
    size = np.exp(reach * rng.uniform(np.log(0.3), np.log(1.3))) * min(speed, 1) ** 0.5
    xyz_g = _replayed(clip.xyz_g, speed, rng.uniform(0, 0.18), rng)
    strength = np.exp(_drift(len(xyz_g), rng.uniform(0, 0.5), 0.6, rng))[:, None]
    xyz_g = _resized(xyz_g, size * strength, np.exp(reach * rng.uniform(np.log(0.4), np.log(1.4))))
    lean = rng.uniform(0, 0.15)
    turns = np.column_stack([_drift(len(xyz_g), lean, 1.3, rng) for _ in range(3)])
    xyz_g += np.cross(turns, xyz_g)
    if rng.random() < 0.2 and clip.site not in TRUNK_SITES:  # there, trembling means a freeze
        xyz_g += _tremor(len(xyz_g), rng) * rng.uniform(1, 4)
    return replace(clip, xyz_g=_through_another_sensor(xyz_g, rng).astype(np.float32))


def simulated_limb_clips(people: int, rng: Generator) -> Iterator[Clip]:
    for clip in simulated_clips(people, rng):
        yield clip
        if clip.label == "driving":
            yield replace(clip, xyz_g=_rough_ride(90 * RATE_HZ, rng))


def simulated_trunk_clips(people: int, rng: Generator) -> Iterator[Clip]:
    """The public sets from the trunk hold no brisk walking, and little but walking and freezes."""
    for clip in simulated_limb_clips(people, rng):
        if clip.label not in ("simulated walking", "simulated sitting"):
            yield replace(clip, site="lower-back")
        if clip.label == "supported walking":
            yield Clip(
                clip.person,
                "uneven walking",
                "walking",
                _uneven_walk(120 * RATE_HZ, rng),
                "lower-back",
            )


def simulated_clips(people: int, rng: Generator) -> Iterator[Clip]:
    """What the public sets lack: tremor, vehicles, noise, and walks with the arm held still."""
    for number in range(people):
        person = f"{SIMULATED}{number}"
        walk = simulation.walking(
            rng,
            90,
            cadence_spm=rng.uniform(65, 130),
            intensity_g=rng.uniform(0.06, 0.35),
            irregularity=rng.uniform(0, 1),
            arm_swing=rng.uniform(0, 1.2),
        )
        shake = simulation.tremor(
            rng, 60, frequency_hz=rng.uniform(3.8, 9), amplitude_g=rng.uniform(0.05, 0.6)
        )
        ride = simulation.driving(rng, 180, bounce_hz=rng.uniform(1, 2.8))
        yield Clip(person, "simulated walking", "walking", walk)
        yield Clip(person, "supported walking", "walking", _supported_walk(90 * RATE_HZ, rng))
        yield Clip(person, "tremor", "sit-stand", shake)
        yield Clip(person, "steady tremor", "sit-stand", _steady_tremor(60 * RATE_HZ, rng))
        yield Clip(person, "driving", "sit-stand", ride)
        yield Clip(person, "jostling", "other", _jostling(120 * RATE_HZ, rng))
        yield Clip(person, "hand work", "other", simulation.hand_work(rng, 60))
        yield Clip(person, "simulated sitting", "sit-stand", simulation.sitting(rng, 60))


def _supported_walk(count: int, rng: Generator) -> Floats:
    """The hand rests on a frame or a rail, so little but a smooth bounce reaches it."""
    step = 2 * np.pi * rng.uniform(75, 130) / 60 * np.arange(count) / RATE_HZ
    # Rows: the stride, the step and twice the step. Columns: forward, sideways and up.
    largest = np.array([[1.5, 0.6, 0.15], [0.8, 0.5, 0], [0.2, 0.2, 0.5]])
    sizes = largest * rng.random((3, 3)) * (rng.random((3, 3)) < 0.7)
    sizes[1, 2] = 1
    phases = np.multiply.outer(step, (0.5, 1, 2))[..., None] + rng.uniform(0, 2 * np.pi, (3, 3))
    movement = rng.uniform(0.08, 0.5) * (sizes * np.sin(phases)).sum(axis=1)
    return movement + rng.normal((0, 0, 1), rng.uniform(0.003, 0.03), (count, 3))


def _uneven_walk(count: int, rng: Generator) -> Floats:
    """At the trunk, indoors: each step has its own length and strength, and the body sways."""
    steps_s = 60 / rng.uniform(60, 125) * np.exp(rng.normal(0, rng.uniform(0.03, 0.2), count // 4))
    strikes = np.cumsum(steps_s * RATE_HZ)
    step = 2 * np.pi * np.interp(np.arange(count), strikes, np.arange(len(strikes)))
    strength = np.interp(np.arange(count), strikes, np.exp(rng.normal(0, 0.25, len(strikes))))
    phases, sizes = rng.uniform(0, 2 * np.pi, 3), rng.uniform((0.3, 0.3, 0), (1, 1, 0.5))
    forward, sideways, heel = sizes[:, None] * np.sin(np.outer((1, 0.5, 2), step) + phases[:, None])
    movement = strength[:, None] * np.column_stack([forward, sideways, np.sin(step) + heel])
    movement += np.column_stack(
        [_drift(count, rng.uniform(0, 0.6), 0.4, rng) for _ in range(3)]
    ) * (1, 1, 0.3)
    return rng.uniform(0.05, 0.25) * movement + rng.normal((0, 0, 1), 0.004, (count, 3))


def _rough_ride(count: int, rng: Generator) -> Floats:
    """A suspension rings at about the step rate, with the road's rumble on top, mostly upwards."""
    ring = lfilter(
        *iirpeak(rng.uniform(1, 2.4), rng.uniform(1.5, 6), fs=RATE_HZ), rng.normal(size=count)
    )
    rumble = (
        np.diff(rng.normal(size=(count + 1, 3)), axis=0) * rng.uniform(0.3, 1.1) * (0.6, 0.6, 1)
    )
    sway = gaussian_filter1d(rng.normal(size=(count, 3)), rng.uniform(1.5, 8), axis=0)
    movement = np.outer(ring / ring.std(), (*rng.normal(0, 0.3, 2), 1)) + rumble
    movement += sway / sway.std() * rng.uniform(0.15, 0.6)
    road = np.exp(_drift(count, 0.3, 3, rng))[:, None]
    return (0, 0, 1) + rng.uniform(0.04, 0.14) * road * movement


def _steady_tremor(count: int, rng: Generator) -> Floats:
    """Slow enough for a little to leak into the step band, where it repeats perfectly."""
    phase = 2 * np.pi * rng.uniform(3.5, 5) * np.arange(count) / RATE_HZ
    shake = np.outer(np.sin(phase), rng.normal((0, 0, 1), 0.6)) * np.exp(rng.uniform(-3.5, -1))
    return shake + rng.normal((0, 0, 1), rng.uniform(0.003, 0.03), (count, 3))


def _jostling(count: int, rng: Generator) -> Floats:
    """Noise, from white to smooth: now and then it seems to repeat, by chance."""
    noise = gaussian_filter1d(rng.normal(size=(count, 3)), np.exp(rng.uniform(-1.5, 1)), axis=0)
    sideways = rng.choice([1, rng.uniform(0.2, 1)])
    return (0, 0, 1) + noise / noise.std() * rng.uniform(0.04, 0.35) * np.array(
        [sideways] * 2 + [1]
    )


def _replayed(xyz_g: Floats, speed: float, unevenness: float, rng: Generator) -> Floats:
    """At another speed, which drifts from second to second. No longer than the original."""
    count = len(xyz_g)
    places = np.cumsum(speed * (1 + _drift(count, unevenness, 1, rng)))
    places += rng.uniform(0, max(count - 1 - places[-1], 0))
    return CubicSpline(np.arange(count), xyz_g)(places[places <= count - 1])


def _drift(count: int, size: float, every_s: float, rng: Generator) -> Floats:
    knots = np.arange(0, count + every_s * RATE_HZ, every_s * RATE_HZ)
    return np.interp(np.arange(count), knots, rng.normal(0, size, len(knots)))


def _resized(xyz_g: Floats, size: float | Floats, sideways: float) -> Floats:
    """Scale the movement about gravity; `sideways` further scales its horizontal part."""
    gravity = gaussian_filter1d(xyz_g, RATE_HZ, axis=0, truncate=2.5)
    up = gravity / (np.linalg.norm(gravity, axis=1, keepdims=True) + 1e-9)
    movement = xyz_g - gravity
    vertical = (movement * up).sum(axis=1, keepdims=True) * up
    return gravity + size * (vertical + sideways * (movement - vertical))


def _tremor(count: int, rng: Generator) -> Floats:
    phase = 2 * np.pi * rng.uniform(4, 8) * np.arange(count) / RATE_HZ
    return np.outer(np.sin(phase), rng.normal(0, rng.uniform(0.02, 0.15), 3))


def _through_another_sensor(xyz_g: Floats, rng: Generator) -> Floats:
    """Turned any way, imperfectly calibrated, and with its own bandwidth and noise."""
    if rng.random() < 0.3:
        xyz_g = gaussian_filter1d(xyz_g, rng.uniform(0.4, 1.0), axis=0)
    xyz_g = xyz_g @ Rotation.from_quat(rng.normal(size=4)).as_matrix()
    xyz_g = xyz_g * rng.normal(1, 0.02, 3) + rng.normal(0, 0.03, 3)
    return xyz_g + rng.normal(0, rng.uniform(0, 0.012), xyz_g.shape)
