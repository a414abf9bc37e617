"""The sheets of `modes` and `network`."""

from __future__ import annotations

import cmath
import math

from bendz_fem.output.sheets import FOUR_DIGITS, Grid, Sheet, rounded, si
from bendz_fem.results.modes import Modes, phases_by_mode
from bendz_fem.results.network import Network

_MOST_FREQUENCIES = 21  # Rows in a table: both ends of the range, and every twentieth of the way between.
_LEAST_MODE_ERROR = 1e-7  # The error of modes is only an estimate, so no less than this is claimed.
_RISE_ERROR = 3e-3  # Shows up to three digits of a rise time.
_LEAST_AMPLITUDE = 5e-5  # Anything less prints as 0.0000, and is given no phase.
_LAST_ONE_DIGIT_PORT = 9


def _shown_frequencies(count: int) -> list[int]:
    """Return the indices of the frequencies to show, evenly spread."""
    intervals = _MOST_FREQUENCIES - 1
    return sorted({round(step * (count - 1) / intervals) for step in range(_MOST_FREQUENCIES)})


def _omission_notes(count: int) -> list[str]:
    """Return a note if not all the frequencies are shown."""
    if count <= _MOST_FREQUENCIES:
        return []
    return [f"{_MOST_FREQUENCIES} of {count} frequencies are shown; JSON and files hold them all."]


def modes_sheet(modes: Modes) -> Sheet:
    """Return the cutoffs, and the phase constants if there were frequencies."""
    error = max(modes.error_estimate, _LEAST_MODE_ERROR)
    cutoffs = [
        (str(number), kind, si(cutoff, "Hz", error))
        for number, (kind, cutoff) in enumerate(zip(modes.kinds, modes.cutoffs_hz, strict=True), start=1)
    ]
    grids = [Grid(cutoffs, ("Higher mode", "Type at cutoff", "Cutoff"))]
    notes = [f"Relative error about {error:.0e} (an estimate)."]
    if modes.frequencies_hz:
        curves = phases_by_mode(modes)
        rows = []
        for index in _shown_frequencies(len(modes.frequencies_hz)):
            frequency = modes.frequencies_hz[index]
            cells = [rounded(curve[frequency], error) if frequency in curve else "" for curve in curves.values()]
            rows.append((si(frequency, "Hz"), *cells))
        grids.append(Grid(rows, ("Frequency", *curves), f"Phase constant of each mode, rad per {modes.per}"))
        notes += _omission_notes(len(modes.frequencies_hz))
    return Sheet(modes.title, grids, notes, modes.warnings)


def network_sheet(network: Network) -> Sheet:
    """Return what was modelled, and the waves that leave when port 1 is driven."""
    notes = _omission_notes(len(network.frequencies_hz))
    lines = len(network.conductors)
    if lines > 1:
        names = ", ".join(network.conductors)
        notes.append(f"Ports 1 to {lines} are the near ends of {names}; the rest are their far ends.")
    return Sheet(network.title, [_network_facts(network), _scattering_grid(network)], notes, network.warnings)


def _network_facts(network: Network) -> Grid:
    facts = [("Model", network.model), ("Reference impedance", f"{network.reference_ohm:.6g} Ω")]
    if network.angle_deg:
        facts.append(("Angle", f"{network.angle_deg:g}°"))
    else:
        facts.append(("Length", si(network.length_m or 0, "m")))
    if network.feed_eps_r:
        facts.append(("Feed ε_r", f"{network.feed_eps_r:.5g}"))
    if network.feed_cutoff_hz:
        facts.append(("Feed's first cutoff", si(network.feed_cutoff_hz, "Hz", FOUR_DIGITS)))
    facts.append(("Error in S (estimate)", f"{network.error_estimate:.0e}"))
    if network.rise_in_s:
        rise_in = si(network.rise_in_s, "s", _RISE_ERROR)
        rise_out = si(network.rise_out_s, "s", _RISE_ERROR) if network.rise_out_s else "no single edge"
        facts.append(("Rise time, 10 to 90%", f"{rise_in} in, {rise_out} out"))
    return Grid(facts)


def _scattering_grid(network: Network) -> Grid:
    lines = len(network.conductors)
    ports = [0, lines]  # Reflection and transmission, with the ports counted from zero.
    if lines > 1:
        ports += [1, lines + 1]  # Near-end and far-end crosstalk to the second line.
    separator = "," if 2 * lines > _LAST_ONE_DIGIT_PORT else ""
    columns = ["Frequency", *(f"S{port + 1}{separator}1" for port in ports)]

    higher_mode_power = network.higher_mode_power or []
    has_higher_modes = any(higher_mode_power)
    if has_higher_modes:
        columns.append("Power in other modes")

    rows = []
    for index in _shown_frequencies(len(network.frequencies_hz)):
        row = [si(network.frequencies_hz[index], "Hz")]
        row += [_polar(wave) for wave in network.s[index, ports, 0]]
        if has_higher_modes:
            row.append(f"{higher_mode_power[index]:.2%}")
        rows.append(row)
    return Grid(rows, columns)


def _polar(wave: complex) -> str:
    if abs(wave) >= _LEAST_AMPLITUDE:
        return f"{abs(wave):.4f} ∠ {math.degrees(cmath.phase(wave)):.1f}°"
    return "0.0000"
