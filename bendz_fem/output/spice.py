"""A fitted network as a SPICE subcircuit of resistors, capacitors and voltage-controlled current sources.

The waves are voltages at inner nodes. At a port of reference R, with voltage V and inward current I, the incident wave
is a = (V + R I) / 2 and the outgoing one is b = (V − R I) / 2. So I = (V − 2b) / R, and a = V − b.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bendz_fem.line.rational import Rational
from bendz_fem.output.netlists import comment, identifier
from bendz_fem.output.sheets import bound, si
from bendz_fem.results.network import Network


def subcircuit(network: Network, model: Rational, file_stem: str) -> str:
    """Return the text of a file that holds one subcircuit, named after the file."""
    name = identifier(file_stem)
    pins = " ".join(f"p{port}" for port in range(1, model.ports + 1))
    lines = [line for text in _header(network, model) for line in comment(text)]
    lines.append(f".subckt {name} {pins}")
    for port in range(1, model.ports + 1):
        lines += _port(port, network.reference_ohm)
        lines += _states(port, model)
        lines += _outgoing_wave(port, model)
    lines.append(f".ends {name}")
    return "\n".join(lines) + "\n"


def _header(network: Network, model: Rational) -> Iterator[str]:
    assert network.spice_fit_error is not None
    lowest = si(network.frequencies_hz[0], "Hz")
    highest = si(network.frequencies_hz[-1], "Hz")
    yield f"bendz, {network.model} model: {network.title}"
    for number, port in enumerate(network.ports, 1):
        yield f"Pin p{number} is {port}."
    yield "Every port's return is node 0."
    yield f"Band: {lowest} to {highest}. Outside it the circuit is passive, but is not the line."
    yield f"Fit error: {bound(network.spice_fit_error)} in an entry of S, at {network.reference_ohm:.9g} ohm."
    yield f"S itself has an estimated error of {bound(network.error_estimate)} besides."
    yield f"Poles: {model.poles.count}. Stable, and passive at every frequency; rounding the values may undo that."
    for warning in network.warnings:
        yield f"Warning: {warning}"


def _port(port: int, reference: float) -> Iterator[str]:
    """Yield a port's own elements. A node with 1 Ω to ground sums the currents that are fed to it."""
    yield f"* Port {port}"
    yield f"Rp{port} p{port} 0 {_number(reference)}"
    yield _source(f"p{port}", f"b{port}", 2 / reference)
    yield f"Ra{port} a{port} 0 1"
    yield _source(f"a{port}", f"p{port}", 1)
    yield _source(f"a{port}", f"b{port}", -1)


def _states(port: int, model: Rational) -> Iterator[str]:
    """Yield x′ = A x + b a for one port's incident wave, with each row divided by its damping to make R 1 Ω."""
    matrix, drive = model.poles.states
    for row, damping in enumerate(-matrix.diagonal()):
        node = _state_node(port, row)
        yield f"R{node} {node} 0 1"
        yield f"C{node} {node} 0 {_number(1 / (2 * math.pi * model.unit_hz * damping))}"
        if drive[row]:
            yield _source(node, f"a{port}", drive[row] / damping)
        for column in np.flatnonzero(matrix[row]):
            if column != row:
                yield _source(node, _state_node(port, int(column)), matrix[row, column] / damping)


def _outgoing_wave(port: int, model: Rational) -> Iterator[str]:
    yield f"Rb{port} b{port} 0 1"
    for driven, gains in enumerate(model.gains[:, port - 1, :].T, 1):
        controls = [*(_state_node(driven, state) for state in range(model.poles.count)), f"a{driven}"]
        for control, gain in zip(controls, gains, strict=True):
            yield _source(f"b{port}", control, gain)


def _state_node(port: int, state: int) -> str:
    return f"x{port}_{state + 1}"


def _source(node: str, control: str, gain: float) -> str:
    """Return a source that feeds a node with `gain` times the voltage of another."""
    return f"G{node}_{control} 0 {node} {control} 0 {_number(gain)}"


def _number(value: float) -> str:
    """Return every digit, so that the circuit that is read is the one that was checked."""
    return repr(float(value))
