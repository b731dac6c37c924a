"""An automatic rate of drained shear, judged by the simulator's true pore pressure."""

from tests.triaxial_runs import CONSOLIDATE, SOLID, perform


def test_a_stiff_clay_is_not_sheared_too_fast_to_drain():
    """It fails at 0.5 % of strain, where the rate from t100 expects 4 %."""
    clay = SOLID | {"youngs_modulus": "40 MPa", "strength": "200 kPa", "cv": "100 m2/year"}
    shear = {"kind": "shear", "drainage": "drained", "until": "axial_strain >= 0.45 %"}
    run = perform(CONSOLIDATE, shear, soil=clay)
    excess = run.true("pore_pressure", "shear") - run.true("back_pressure", "shear")
    assert 5 < excess.max() < 0.1 * 100
    assert any("rate is lowered" in event.text for event in run.events)
