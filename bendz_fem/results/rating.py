"""What a result says of breakdown: the question that was put, and the rows and warnings of its answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from bendz_fem.base.errors import quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.line.stress import MaterialField, Stress
from bendz_fem.results.record import Row


@dataclass(frozen=True)
class Rating:
    """The options that bear on breakdown. `standoff` is in the case's units, and the others in SI units.

    `strength` serves the materials that have none of their own.
    """

    strength: float | None = None
    standoff: float | None = None
    voltage: float | None = None

    def margin(self, breakdown: float | None) -> float | None:
        """Return a breakdown voltage over the working one."""
        return breakdown / self.voltage if breakdown and self.voltage else None

    def row(self, found: MaterialField) -> Row:
        """Return one material's line of `material_fields`."""
        material = found.material
        breakdown = found.breakdown(self.strength)
        return Row(
            material=material.label,
            eps_r=None if callable(material.eps_r) else material.eps_r,
            field_v_per_m=found.field,
            at_m=None if found.at is None else [found.at.real, found.at.imag],
            strength_v_per_m=found.strength(self.strength),
            breakdown_v=breakdown,
            margin=self.margin(breakdown),
        )

    def warnings(self, stress: Stress) -> Iterator[Notice]:
        """Warn of what the breakdown figure leaves out, and of one that is below the working voltage."""
        if not stress.is_settled:
            yield Notice(Code.PEAK_UNSETTLED, "The working field did not settle to 1e-3, so it is left out.")
            return
        weakest = stress.weakest(self.strength)
        unrated = [each for each in stress.fields if each.field and not each.strength(self.strength)]
        if unrated and (weakest or self.voltage):
            text = (
                f"No strength is given for {_names(unrated)}, so the breakdown figure leaves that out, and may be too "
                "high. Give the material a `strength`, or use --breakdown."
            )
            yield Notice(Code.STRENGTH_MISSING, text)
        if hidden := [each for each in stress.fields if each.field is None]:
            text = f"All of {_names(hidden)} lies within the standoff, so its field is left out; give a smaller one."
            yield Notice(Code.WITHIN_STANDOFF, text)
        margin = self.margin(stress.breakdown(self.strength))
        if weakest and margin and margin < 1:
            text = f"The field in {_names([weakest])} reaches its strength at {margin:.1%} of the voltage."
            yield Notice(Code.BREAKS_DOWN, text)


def _names(fields: list[MaterialField]) -> str:
    materials = [each.material for each in fields]
    return ", ".join(dict.fromkeys(quoted(each.name) if each.name else f"the {each.where}" for each in materials))
