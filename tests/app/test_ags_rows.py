"""An AGS4 file has a row for each stage of shear, and no more."""

from python_ags4 import AGS4


def test_an_unloading_loop_does_not_make_a_test_multistage(soilrig):
    ran = soilrig("demo", "uu", "--set", 'stage.2.unload_at=["1 %"]', "--json").values
    assert soilrig("export", "uu", "-o", "uu.ags").status == 0
    tables, _ = AGS4.AGS4_to_dataframe("uu.ags")
    general, stages = (tables[name].query("HEADING == 'DATA'") for name in ("TRIG", "TRIT"))
    assert list(general.TRIG_TYPE) == ["UU"]
    assert list(stages.TRIT_CU) == [f"{ran['undrained_shear_strength']:.0f}"]
