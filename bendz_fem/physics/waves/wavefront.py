"""A step on its way along a route: the field on planes across the line, against time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bendz_fem.base.arrays import Phasors, Points, Reals
from bendz_fem.base.parallel import alone
from bendz_fem.geometry.vectors import dot
from bendz_fem.line.cascade import Cascade
from bendz_fem.line.coupled import Tone, between_ends
from bendz_fem.line.pulses import Step
from bendz_fem.line.rlgc import Line
from bendz_fem.model.course import FEED, Course, Leg
from bendz_fem.model.samples import Wavefront
from bendz_fem.physics.waves.guide import Guide
from bendz_fem.physics.waves.junctions import Projection, project
from bendz_fem.physics.waves.levels import Demand
from bendz_fem.physics.waves.sharing import Progress, shared
from bendz_fem.physics.waves.spectrum import Sampler

_LEVEL = 2  # Good to about 1% of the step, which no picture shows.
_PLACES = 33  # Across the line.
_LEAD = 0.6  # The feed that is shown at either end, over the line's width.
_PLANES_PER_RISE = 5
_LEAST_PLANES_PER_RADIAN = 16
_MOST_PLANES = 1500
_MOST_FRAMES = 100
_FRAMES_PER_DELAY = (48, 24, 12, 4, 2)
_DELAYS_SHOWN = 1.5  # The slowest ray of a plain bend comes well after its delay.
_FAINT = 1e-4  # Of the most energy that any place across the line has. With less, its field is taken from further off.


@dataclass(frozen=True)
class _Stretch:
    """A leg as it is drawn. It is cut into 2 ** `halvings` slices, and `across` points to the drawing's left."""

    leg: Leg
    halvings: int
    across: complex


def wavefront(title: str, demand: Demand, metal_of: list[Line | None], step: Step) -> Wavefront:
    """Send a step into port 1 from a little way up its feed, or a differential step if there is a pair."""
    course = demand.course
    level = demand.level(_LEVEL)
    assert level is not None  # The network was solved at this level.
    projection = project(level, metal_of)
    lead = Leg(FEED, _LEAD * course.drawn.size / math.sqrt(2))
    cascade = replace(projection.cascade, legs=(lead, *course.legs, lead))
    seconds_per_path = demand.per_hertz / (2 * math.pi)
    lead_delay = cascade.guides[FEED].slowest * lead.extent * seconds_per_path
    stretches = _stretches(course, cascade, step.rise / seconds_per_path)

    offsets = {each.across: _offsets(course, each.across) for each in stretches}
    probes = {
        (image, across): _probes(projection, image, across, offsets[across])
        for image, across in {(each.leg.image, each.across) for each in stretches}
    }
    shown = Step(step.rise, (_DELAYS_SHOWN * step.delay + lead_delay) / 2, round_trips=1)
    progress = Progress("Wavefront", len(shown.frequencies))
    sampler = Sampler(cascade, demand.per_hertz, course.drawn.size, alone(), progress)
    tones = [sampler.tone(frequency, step.bandwidth) for frequency in shown.frequencies.tolist()]
    transfer = np.array(shared(partial(_probed, cascade, stretches, probes), tones, alone(), sampler.threads, progress))

    times = _frame_times(-lead_delay - step.rise, _DELAYS_SHOWN * step.delay + 2 * step.rise, step.delay)
    steepest = np.gradient(shown.incident).max()
    slopes = (np.gradient(shown.response(plane), axis=0) / steepest for plane in transfer.transpose(1, 0, 2))
    edge = np.array([[np.interp(times + lead_delay, shown.times, trace) for trace in each.T] for each in slopes])
    planes = np.cumsum([2**each.halvings + 1 for each in stretches])
    return Wavefront(
        title=title,
        units=course.drawn.section.units,
        rise=step.rise,
        delay=step.delay,
        times=times,
        points=_drawn_points(course, stretches, offsets),
        edge=edge.transpose(2, 0, 1),
        junctions=planes[:-1],
        is_flattened=len({each.across for each in stretches}) > 1,
    )


def _frame_times(first: float, last: float, delay: float) -> Reals:
    """Return evenly spaced times that include zero, and if they can, simple fractions of the delay."""
    shortest = (last - first) / _MOST_FRAMES
    interval = next((delay / count for count in _FRAMES_PER_DELAY if delay / count >= shortest), shortest)
    times: Reals = interval * np.arange(math.ceil(first / interval), math.floor(last / interval) + 1, dtype=float)
    return times


def _stretches(course: Course, cascade: Cascade, rise_path: float) -> list[_Stretch]:
    """Slice the legs finely enough for an edge that takes this optical path to rise."""
    wanted = []
    for leg in cascade.legs:
        for_edge = _PLANES_PER_RISE * cascade.guides[leg.image].slowest * leg.extent / rise_path
        wanted.append(max(for_edge, 2 if leg.image == FEED else _LEAST_PLANES_PER_RADIAN * leg.extent, 1))
    thinning = min(_MOST_PLANES / sum(wanted), 1)

    across = course.images[FEED + 1].placement.outward
    stretches = []
    for leg, planes in zip(cascade.legs, wanted, strict=True):
        if leg.image != FEED:  # Each bend is drawn in its own plane, seen from the nearer side.
            outward = course.images[leg.image].placement.outward
            across = outward if dot(outward, across) >= 0 else -outward
        stretches.append(_Stretch(leg, max(math.ceil(math.log2(planes * thinning)), 0), across))
    return stretches


def _offsets(course: Course, across: complex) -> Reals:
    """Return evenly spaced distances from the domain's middle, from one side of the line to the other."""
    reach = np.concatenate([dot(edge.curve.samples, across) for edge in course.overlay.layout.edges])
    return np.linspace(reach.min(), reach.max(), _PLACES)


def _drive(cascade: Cascade) -> Reals:
    """Return the waves into the near ports."""
    signals = cascade.signals.shape[1]
    return np.array([1.0, -1.0]) if signals == 2 else np.eye(signals)[0]


def _probes(projection: Projection, image: int, across: complex, offsets: Reals) -> Reals:
    """Return what takes a guide's voltages to ∫ E·E₀ / ∫ E₀·E₀ round each offset, where E₀ is the settled field."""
    guide: Guide = projection.guides[image]
    vectors = projection.bases[image].vectors
    settled = vectors @ _settled(projection.cascade, image)
    spaces = guide.spaces
    distance = (dot(spaces.x, across) - offsets[:, None, None]) / (offsets[1] - offsets[0])
    loads = np.array(
        [spaces.vector_mass(np.exp(-(each**2)) + _FAINT / (1 + each**2) ** 2) @ settled for each in distance]
    )
    probes: Reals = loads @ vectors / (loads @ settled)[:, None]
    return probes


def _settled(cascade: Cascade, image: int) -> Reals:
    """Return a guide's voltages long after the step, when it holds the static field of the feed's potentials."""
    feed = cascade.guides[FEED]
    slow = 1e-3 * feed.kinds.cutoffs[feed.kinds.tem :].min() / feed.slowest
    tem = (cascade.termination(Tone(slow)).waves @ _drive(cascade)).real[: feed.kinds.tem]
    if image != FEED:
        on_tem = slice(feed.kinds.tem)
        if cascade.step.to_feed is not None:
            tem = np.linalg.solve(cascade.step.to_feed[on_tem, on_tem], tem)
        if cascade.step.to_bend is not None:
            tem = cascade.step.to_bend[on_tem, on_tem] @ tem
    lines = cascade.guides[image]
    tm = lines.kinds.tm_lines
    electric = lines.permittivity.transverse
    voltages = np.zeros(len(electric))
    voltages[: len(tem)] = tem
    voltages[tm] = -np.linalg.solve(electric[tm, tm], electric[tm, : len(tem)] @ tem)
    return voltages


def _probed(
    cascade: Cascade, stretches: list[_Stretch], probes: dict[tuple[int, complex], Reals], tone: Tone
) -> Phasors:
    """Return the probes' values at one frequency, by plane and place."""
    drive = _drive(cascade)
    rows = []
    for stretch, ends in zip(stretches, cascade.at_ends_of_legs(tone), strict=True):
        at_ends = np.array([end[:, : len(drive)] @ drive[:, None] for end in ends])
        halvings = list(cascade.guides[stretch.leg.image].halvings(tone, stretch.leg.extent, least=stretch.halvings))
        voltages = between_ends(halvings[len(halvings) - stretch.halvings :], at_ends)
        rows.append(voltages[..., 0] @ probes[stretch.leg.image, stretch.across].T)
    return np.vstack(rows)


def _drawn_points(course: Course, stretches: list[_Stretch], offsets: dict[complex, Reals]) -> Points:
    """Return where each probe is drawn, by plane and place. The first junction is at zero, and is entered along +x."""
    radius = course.drawn.origin.real
    place = complex(-stretches[0].leg.extent)
    heading = 1 + 0j
    rows = []
    for stretch in stretches:
        along = np.linspace(0, stretch.leg.extent, 2**stretch.halvings + 1)
        if stretch.leg.image == FEED:
            headings = np.full(len(along), heading)
            middles = place + heading * along
        else:
            # A bend whose outside is on the left turns right.
            side = math.copysign(1, dot(course.images[stretch.leg.image].placement.outward, stretch.across))
            headings = heading * np.exp(-1j * side * along)
            middles = place + 1j * side * radius * (headings - heading)
        rows.append(middles[:, None] + 1j * headings[:, None] * offsets[stretch.across])
        place = complex(middles[-1])
        heading = complex(headings[-1])
    return np.vstack(rows)
