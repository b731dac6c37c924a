"""Tables of failure states, the soil constants that analyses take, and stated uncertainties."""

from soilrig.core.vocabulary.term import Term

COLUMNS = (
    Term("sigma1", "kPa", "Major principal stress"),
    Term("sigma3", "kPa", "Minor principal stress"),
    Term("sigma1_effective", "kPa", "Major principal effective stress"),
    Term("sigma3_effective", "kPa", "Minor principal effective stress"),
    Term("initial_p_effective", "kPa", "Mean effective stress at the start of shear"),
    Term("initial_pore_pressure", "kPa", "Pore pressure at the start of shear"),
    Term("residual_q", "kPa", "Deviator stress at the end of a drained test"),
    Term("residual_shear_stress", "kPa", "Shear stress at the end of a shear-box test"),
    Term("undrained_strength_ratio", "-", "Undrained strength over consolidation stress"),
    Term("skempton_a", "-", "Skempton's pore-pressure parameter A"),
    Term("dilatancy", "-", "Rate of expansion per shear strain"),
    Term("brazilian_load", "kN", "Load that splits a disc across its diameter"),
    Term("bending_load", "kN", "Load at each third point that breaks a beam"),
    Term("point_load", "kN", "Load between two points that breaks a core or lump"),
    Term("diameter", "mm", "Of a rock disc or beam, or the distance between load points"),
    Term("thickness", "mm", "Of a rock disc, or the depth of a rectangular beam"),
    Term("width", "mm", "Of a rectangular beam"),
    Term("span", "mm", "Between a beam's supports"),
    Term("brazilian_strength", "MPa", "Tensile strength from a split disc"),
    Term("bending_strength", "MPa", "Tensile strength from a beam"),
    Term("point_load_index", "MPa", "Point-load strength index"),
    Term("point_load_index_50", "MPa", "Point-load index corrected to a 50 mm core"),
    Term("test", "-", "Number of a test, in the order given"),
    Term("misfit", "%", "RMS misfit of a model, relative to the size of the readings"),
)

FACTS = (
    Term("skempton_a", "-", "At failure, where pore pressure was not measured", at_least=-2),
    Term("pore_pressure", "kPa", "At failure, where a table of failure states leaves it out"),
    Term("material", None, "Rock is also fitted with curved criteria", choices=("soil", "rock")),
    Term("uniaxial_strength", "MPa", "Of the intact rock", above=0),
    Term("dimension_uncertainty", "mm", "Standard uncertainty of a dimension", at_least=0),
    Term("mass_uncertainty", "g", "Standard uncertainty of a mass", at_least=0),
    Term("specific_gravity_uncertainty", "-", "Standard uncertainty of Gs", at_least=0),
    Term("water_content_uncertainty", "%", "Standard uncertainty of w", at_least=0),
    Term("gain_uncertainty", "%", "Of a sensor whose calibration states none", at_least=0),
    Term("pressure_uncertainty", "kPa", "Of a zero, where no calibration states it", at_least=0),
)
