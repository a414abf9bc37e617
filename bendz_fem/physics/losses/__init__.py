"""Real metal and real dielectrics: a line's series impedance and shunt admittance against frequency."""
