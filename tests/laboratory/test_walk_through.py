"""docs/client-job.md does what it says. The soils' constants are those of the simulator."""

import re

import pytest

from tests.client_job import ags_errors, ags_rows, pages_of
from tests.test_manual_pages import follow

pytestmark = pytest.mark.usefixtures("no_intervals")


def numbers_after(label, text, count=1):
    number = r" (−?[\d.]+)"
    found = re.search(re.escape(label) + number * count, text)
    return [float(each.replace("−", "-")) for each in found.groups()]


def column(rows, heading):
    return [float(row[heading]) for row in rows]


@pytest.mark.long
def test_the_job_ends_in_certificates_and_an_ags4_file_that_agree(soilrig):
    outcomes = follow("docs/client-job.md", soilrig)
    assert "1 ordered, 4 issued" in outcomes["runs"].out
    assert "not who signed" in outcomes["verify"].out
    certificates = {}
    for page in pages_of("J-1042.pdf"):
        code = re.search(r"Certificate J-1042-BH\d-[\d.]+-([A-Z]+)-\w+ Revision 1 Page \d of", page)
        certificates.setdefault(code[1], []).append(page)
        assert "Estuary Soils Laboratory Unit 4" in page and "Harbour Works Department" in page
        assert not re.search(r"DRAFT|ASTM|--\w|[a-z]_[a-z]", page)
    assert list(certificates) == ["CU", "OED", "SB", "UU"]
    assert all(len(pages) <= 4 for pages in certificates.values())
    cu, oedometer, box, uu = (" ".join(pages) for pages in certificates.values())

    assert ags_errors("J-1042.ags") == {}
    groups = ("TREG", "TRET", "SHBG", "SHBT", "TRIT", "CONG", "CONS", "TRAN")
    treg, tret, shbg, shbt, trit, cong, cons, (tran,) = ags_rows("J-1042.ags", *groups)
    assert {(row["LOCA_ID"], row["SAMP_TOP"], row["SAMP_REF"]) for row in treg} == {
        ("BH1", "2.00", "04")
    }
    assert tran["TRAN_STAT"] == "Final" and "Atterberg limits" in tran["TRAN_REM"]

    # Kaolin has M = 0.9 and no cohesion, so sin φ' = 3M / (6 + M).
    cohesion, angle = map(float, re.search(r"Friction angle φ′ (\S+) kPa (\S+)°", cu).groups())
    assert (cohesion, angle) == (pytest.approx(0, abs=2), pytest.approx(23.04, abs=0.5))
    assert (column(treg, "TREG_COH"), column(treg, "TREG_PHI")) == ([cohesion] * 3, [angle] * 3)
    for heading, label in (
        ("TRET_DEVF", "Deviator stress at failure kPa"),
        ("TRET_PWPF", "Pore pressure kPa"),
        ("TRET_STRN", "Axial strain at failure %"),
        ("TRET_CONP", "Initial mean effective stress kPa"),
        ("TRET_DDEN", "Initial dry density Mg/m³"),
    ):
        assert column(tret, heading) == numbers_after(label, cu, 3), heading

    stated = re.search(r"φ′r (\S+) kPa (\S+)° (\S+) kPa (\S+)°", box).groups()
    for row in shbg:
        read = [float(row[f"SHBG_{name}"]) for name in ("PCOH", "PHI", "RCOH", "RPHI")]
        assert read == [float(each) for each in stated]
    assert column(shbt, "SHBT_NORM") == numbers_after("Initial normal stress kPa", box, 3)
    assert column(shbt, "SHBT_NORM") == [50, 100, 200]
    assert column(shbt, "SHBT_PEAK") == numbers_after("Peak shear stress kPa", box, 3)
    assert column(trit, "TRIT_CU") == numbers_after("Undrained shear strength cu kPa", uu, 2)

    assert "85 kPa checker The bend is rounded by disturbance" in oedometer
    assert "85 kPa" in cong[0]["CONG_REM"]
    for row in cons[1:]:
        values = r" \S+ ".join((row["CONS_INCF"], row["CONS_INCE"]))
        rates = " ".join(row[f"CONS_{name}"] for name in ("INMV", "CVRT", "CVLG"))
        assert re.search(f"{row['CONS_INCN']} {values} {rates}", oedometer), row
