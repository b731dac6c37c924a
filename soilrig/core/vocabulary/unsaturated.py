"""Names of suction-controlled tests."""

from soilrig.core.vocabulary.term import Term

COLUMNS = (
    Term("null_position", "mm", "Null indicator's thread from its mark, positive as water leaves"),
    Term("null_contact", "-", "1 while the thread stands past its mark on that side, else 0"),
    Term("diffused_air", "cm3", "Air in the trap that the disc is flushed into"),
    Term("inner_cell_volume", "cm3", "The specimen's loss of volume, as an inner cell reads it"),
    *(Term(f"inner_cell_level_{n}", "mm", "A level in an inner cell") for n in (1, 2, 3)),
    Term("water_volume_change", "cm3", "Water that has left, less diffused air and leakage"),
    Term("total_volume_change", "cm3", "The specimen's loss of volume"),
    Term("saturation_uncorrected", "-", "Degree of saturation if diffused air were water"),
    Term("chi", "-", "Bishop's χ"),
    Term("forecast_volume", "cm3", "Water that this step of equalisation is expected to move"),
    Term("conductivity", "m/s", "Unsaturated hydraulic conductivity"),
    Term("b_air", "-", "Δua/Δσ3 in undrained all-round compression"),
    Term("b_water", "-", "Δuw/Δσ3 in undrained all-round compression"),
    Term("collapse_strain", "%", "Compression on wetting under load; swelling is negative"),
)

FACTS = (
    Term("chi", None, "Model of Bishop's χ, or measured pairs of saturation and χ"),
    Term("air_entry_value", "kPa", "The soil's, for Khalili's χ", above=0),
    Term("saturated_friction_angle", "deg", "φ', to back-figure χ and φb", above=0, at_most=70),
    Term("saturated_cohesion", "kPa", "c', to back-figure χ and φb", at_least=0),
    Term("cell_expansion", "mm3/kPa", "Fluid that the cell takes at once", at_least=0),
    Term("cell_creep", "mm3/kPa", "More that it takes for each tenfold of time", at_least=0),
    *(Term(f"inner_cell_area_{n}", "cm2", "Shrinkage per rise of that level") for n in (1, 2, 3)),
    Term("rigid_dummy", None, "The specimen is a dummy, to calibrate the cell", switch=True),
    Term("water_line_expansion", "mm3/kPa", "Water that the drainage line takes", at_least=0),
    Term("flush_interval", "h", "Between flushes of diffused air; else none", at_least=600),
    Term(
        "flush_duration", "s", "That the flush valve stays open; else 60 s", at_least=1, at_most=300
    ),
    Term("null_travel", "mm", "How far the thread may leave its mark; else 30 mm", at_least=1),
    Term("air_trap", None, "Pressure at which diffused air is read", choices=("line", "vented")),
    Term("disc_conductivity", "m/s", "Of the ceramic disc, to allow for its impedance", above=0),
    Term("disc_thickness", "mm", "Of the ceramic disc", above=0),
)
