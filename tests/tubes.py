"""Schelkunoff's impedances of round metal, per metre. Radii are in metres."""

import math

import numpy as np
from scipy.special import ive, kve

C0 = 299792458
MU0 = 376.730313412 / C0
EPS0 = 1 / (MU0 * C0**2)
COPPER = 5.8e7


def propagation(frequency, conductivity, mu_r=1):
    return np.sqrt(2j * math.pi * np.asarray(frequency) * MU0 * mu_r * conductivity)


def wire(frequency, radius, conductivity=COPPER, mu_r=1):
    gamma = propagation(frequency, conductivity, mu_r)
    return gamma / (math.tau * radius * conductivity) * ive(0, gamma * radius) / ive(1, gamma * radius)


def _through(gamma, conductivity, start, stop, impedance):
    """Carry E / I from one radius of a tube to the other. E is A I₀ + B K₀, and I is 2πrσ (A I₁ − B K₁) / γ."""
    ratio = impedance * math.tau * start * conductivity / gamma
    a = kve(0, gamma * start) + ratio * kve(1, gamma * start)
    b = ratio * ive(1, gamma * start) - ive(0, gamma * start)
    exponent = (gamma + gamma.real) * (start - stop)  # Undoes the scaling of the Bessel functions.
    if stop > start:
        b = b * np.exp(exponent)
    else:
        a = a * np.exp(-exponent)
    field = a * ive(0, gamma * stop) + b * kve(0, gamma * stop)
    current = a * ive(1, gamma * stop) - b * kve(1, gamma * stop)
    return gamma / (math.tau * stop * conductivity) * field / current


def plated_wire(frequency, core, radius, *, of_core, of_plating, core_mu_r=1):
    inside = wire(frequency, core, of_core, core_mu_r)
    return _through(propagation(frequency, of_plating), of_plating, core, radius, inside)


def shield(frequency, radius, thickness=None, conductivity=COPPER):
    gamma = propagation(frequency, conductivity)
    if thickness is None:
        return gamma / (math.tau * radius * conductivity) * kve(0, gamma * radius) / kve(1, gamma * radius)
    return -_through(gamma, conductivity, radius + thickness, radius, 1e30)  # No current lies within its outer face.


def coax(frequency, internal, inner, outer):
    """Return R and L, given the metal's impedance."""
    return internal.real, internal.imag / (math.tau * np.asarray(frequency)) + MU0 / math.tau * math.log(outer / inner)
