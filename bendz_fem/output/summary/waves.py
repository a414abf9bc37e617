"""The sheets of `modes` and `network`."""

from __future__ import annotations

import cmath
import math

from bendz_fem.base.arrays import Phasors
from bendz_fem.output.sheets import FOUR_DIGITS, Grid, Sheet, bound, rounded, si
from bendz_fem.results.modes import Modes, phases_by_mode
from bendz_fem.results.network import Network

_MOST_FREQUENCIES = 21  # Rows in a table: both ends of the range, and every twentieth of the way between.
_LEAST_MODE_ERROR = 1e-7  # The error of modes is only an estimate, so no less than this is claimed.
_RISE_ERROR = 3e-3  # Shows up to three digits of a rise time.
_LEAST_AMPLITUDE = 5e-5  # Anything less prints as 0.0000, and is given no phase.
_LAST_ONE_DIGIT_PORT = 9
_MOST_SECTIONS = 6  # Of a route, in its line of the table.


def shown_frequencies(count: int) -> list[int]:
    """Return the indices of the frequencies to show, evenly spread."""
    intervals = _MOST_FREQUENCIES - 1
    return sorted({round(step * (count - 1) / intervals) for step in range(_MOST_FREQUENCIES)})


def omission_notes(count: int) -> list[str]:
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
    grids = [Grid(cutoffs, ("Higher mode", "Type at cutoff", "Cutoff"))] if cutoffs else []
    notes = [f"Relative error about {error:.0e} (an estimate)."]
    if modes.frequencies_hz:
        curves = phases_by_mode(modes)
        rows = []
        for index in shown_frequencies(len(modes.frequencies_hz)):
            frequency = modes.frequencies_hz[index]
            cells = [rounded(curve[frequency], error) if frequency in curve else "" for curve in curves.values()]
            rows.append((si(frequency, "Hz"), *cells))
        grids.append(Grid(rows, ("Frequency", *curves), f"Phase constant of each mode, rad per {modes.per}"))
        notes += omission_notes(len(modes.frequencies_hz))
    return Sheet(modes.title, grids, notes, modes.warnings)


def network_sheet(network: Network) -> Sheet:
    """Return what was modelled, and the waves that leave when port 1 is driven."""
    notes = omission_notes(len(network.frequencies_hz))
    lines = len(network.conductors)
    if lines > 1:
        names = ", ".join(network.conductors)
        notes.append(f"Ports 1 to {lines} are the near ends of {names}; the rest are their far ends.")
    grids = [_network_facts(network), *_scattering_grids(network)]
    if network.s_mixed is not None:
        grids += _mixed_mode_grids(network, network.s_mixed)
    return Sheet(network.title, grids, notes, network.warnings)


def _network_facts(network: Network) -> Grid:
    facts = [("Model", network.model), ("Reference impedance", f"{network.reference_ohm:.6g} Ω")]
    if network.route:
        facts.append(("Route", _route_in_words(network.route)))
    elif network.angle_deg:
        facts.append(("Angle", f"{network.angle_deg:g}°"))
    else:
        facts.append(("Length", si(network.length_m or 0, "m")))
    if network.feed_eps_r:
        facts.append(("Feed ε_r", f"{network.feed_eps_r:.5g}"))
    if network.feed_cutoff_hz:
        facts.append(("Feed's first cutoff", si(network.feed_cutoff_hz, "Hz", FOUR_DIGITS)))
    facts.append(("Error in S (estimate)", _error_in_s(network)))
    if network.spice_fit_error is not None:
        facts.append(("Error of the SPICE fit", bound(network.spice_fit_error)))
    if network.skew_s is not None:
        facts.append(("Skew", _skew_in_words(network.skew_s, network.conductors)))
    if network.rise_in_s and network.distortion is not None and network.step_error_estimate:
        rise_in = si(network.rise_in_s, "s", _RISE_ERROR)
        rise_out = si(network.rise_out_s, "s", _RISE_ERROR) if network.rise_out_s else "no single edge"
        facts.append(("Rise time, 10 to 90%", f"{rise_in} in, {rise_out} out"))
        facts.append(("Distortion", f"{network.distortion:.1%} of the step"))
        facts.append(("Error in traces (estimate)", f"{_rounded_up(network.step_error_estimate)} of the step"))
    return Grid(facts)


def _error_in_s(network: Network) -> str:
    errors = network.s_error_estimates or [network.error_estimate]
    rough = [index for index, error in enumerate(errors) if error > network.error_estimate]
    if not rough:
        return _rounded_up(max(errors))
    start = si(network.frequencies_hz[rough[0]], "Hz", FOUR_DIGITS)
    return f"{_rounded_up(network.error_estimate)} below {start}, and up to {_rounded_up(max(errors))} from there"


def _rounded_up(error: float) -> str:
    """Return an error to one digit, and never as less than it is."""
    unit = 10.0 ** math.floor(math.log10(error))
    return f"{math.ceil(round(error / unit, 1)) * unit:.0e}"


def _route_in_words(route: list[dict[str, float]]) -> str:
    words = []
    for section in route[:_MOST_SECTIONS]:
        if "straight_m" in section:
            words.append(si(section["straight_m"], "m"))
        else:
            roll = f" rolled {section['roll_deg']:g}°" if section["roll_deg"] else ""
            words.append(f"{section['bend_deg']:g}°{roll}")
    if len(route) > _MOST_SECTIONS:
        words.append(f"and {len(route) - _MOST_SECTIONS} more")
    return ", ".join(words)


def _skew_in_words(skew: float, names: list[str]) -> str:
    if not skew:
        return "none"
    return f"{si(abs(skew), 's', _RISE_ERROR)}, with {names[skew > 0]} later"


def _mixed_mode_grids(network: Network, mixed: Phasors) -> list[Grid]:
    return [
        _wave_grid(network, {"Sdd11": mixed[:, 0, 0], "Sdd21": mixed[:, 1, 0]}, "Differential waves"),
        _wave_grid(network, {"Scd11": mixed[:, 2, 0], "Scd21": mixed[:, 3, 0]}, "Common waves from a differential one"),
    ]


def _scattering_grids(network: Network) -> list[Grid]:
    """Return tables of two waves each, which is as many as fit in 80 columns."""
    lines = len(network.conductors)
    grids = [_wave_grid(network, _waves_at(network, [0, lines]))]
    if lines > 1:
        grids.append(_wave_grid(network, _waves_at(network, [1, lines + 1]), "Near-end and far-end crosstalk"))
    return grids + _caveat_grids(network)


def _waves_at(network: Network, ports: list[int]) -> dict[str, Phasors]:
    """Return what leaves these ports, counted from zero, at each frequency."""
    separator = "," if len(network.ports) > _LAST_ONE_DIGIT_PORT else ""
    return {f"S{port + 1}{separator}1": network.s[:, port, 0] for port in ports}


def _wave_grid(network: Network, waves: dict[str, Phasors], caption: str = "") -> Grid:
    columns = ["Frequency"]
    for name in waves:
        columns += [name, f"{name}, dB"]
    rows = []
    for index in shown_frequencies(len(network.frequencies_hz)):
        row = [si(network.frequencies_hz[index], "Hz")]
        for wave in waves.values():
            row += [_polar(wave[index]), _decibels(wave[index])]
        rows.append(row)
    return Grid(rows, columns, caption)


def _caveat_grids(network: Network) -> list[Grid]:
    """Return a table of the power that the ports do not carry, and of rough frequencies, if there are any."""
    columns = {}
    if network.higher_mode_power and any(network.higher_mode_power):
        columns["Power in other modes"] = [f"{power:.2%}" for power in network.higher_mode_power]
    errors = network.s_error_estimates or []
    if max(errors, default=0) > network.error_estimate:
        columns["Error"] = [_rounded_up(error) for error in errors]
    if not columns:
        return []
    rows = [
        [si(network.frequencies_hz[index], "Hz"), *(cells[index] for cells in columns.values())]
        for index in shown_frequencies(len(network.frequencies_hz))
    ]
    return [Grid(rows, ["Frequency", *columns])]


def _decibels(wave: complex) -> str:
    """Return a wave's size, to no more digits than `_polar` gives it."""
    size = abs(wave)
    if size < _LEAST_AMPLITUDE:
        return f"< {20 * math.log10(_LEAST_AMPLITUDE):.0f}"
    error = 20 * math.log10(1 + _LEAST_AMPLITUDE / size)
    decimals = max(-math.ceil(math.log10(2 * error)), 0)
    shown = round(20 * math.log10(size), decimals) + 0.0  # Adding zero turns -0.0 into 0.0.
    return f"{shown:.{decimals}f}"


def _polar(wave: complex) -> str:
    if abs(wave) >= _LEAST_AMPLITUDE:
        return f"{abs(wave):.4f} ∠ {math.degrees(cmath.phase(wave)):.1f}°"
    return "0.0000"
