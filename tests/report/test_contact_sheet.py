import html
import io
import re

import numpy as np
import pytest
from PIL import Image

import tumorhet
from tumorhet.errors import TumorhetError, UsageError
from tumorhet.report import contact_sheet


def test_the_sheet_is_blind_and_has_the_doubtful_first(table, tmp_path, cli):
    rows = table.head(4)[::-1].assign(arm=["treated", "placebo"] * 2)
    rows.to_csv(tmp_path / "cohort.csv", index=False)
    sheet = tmp_path / "new" / "outlines.HTML"
    assert (
        cli("check", tmp_path / "cohort.csv", "--group", "arm", "--contact-sheet", sheet).status
        == 0
    )
    page = sheet.read_text(encoding="utf-8")
    assert re.findall("<h4>(.*)</h4>", page) == sorted(rows["id"])
    assert page.count("data:image/jpeg") == 4
    assert not re.search("treated|placebo|died|patchiness|<script", page)


def test_doubtful_scans_come_first_with_their_reasons_as_text(sample_run):
    card = sample_run.results._cards["synthetic-01"]
    cards, review = (
        dict.fromkeys(["a", "b", "<i>"], card),
        {"b": "Odd /home/jo/b.nii.", "<i>": "<u>"},
    )
    page = contact_sheet(cards, review, ".html").decode()
    assert list(map(html.unescape, re.findall("<h4>(.*)</h4>", page))) == ["b", "<i>", "a"]
    assert "Odd b.nii." in page and "<u>" not in page and "<i>" not in page


def test_pictures_hold_every_scan(sample_run):
    card = sample_run.results._cards["synthetic-01"]

    def drawn(count, suffix):
        return contact_sheet({f"$\\x{n}$": card for n in range(count)}, {}, suffix)

    def yellow(count):
        red, green, blue = np.asarray(Image.open(io.BytesIO(drawn(count, ".png"))), int).T[:3]
        return ((red > 200) & (green > 200) & (blue < 120)).sum()

    assert yellow(0) == 0
    assert yellow(7) / yellow(1) == pytest.approx(7, rel=0.15)
    pdf = drawn(31, ".pdf")
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 2
    assert pdf.count(b"/Subtype /Image") == 31


@pytest.mark.parametrize(("normalize", "shown"), [("zscore", True), ("none", False)])
def test_the_reference_is_outlined_when_it_sets_the_scale(table, tmp_path, normalize, shown):
    for name in ("sheet.html", "sheet.png"):
        tumorhet.check(table.head(1), normalize=normalize, contact_sheet=tmp_path / name, jobs=1)
    page = (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert ("the blue one" in page, page.count('<path class="edge"')) == (shown, 1 + shown)
    red, _, blue = np.asarray(Image.open(tmp_path / "sheet.png"), int).T[:3]
    assert (blue > red + 100).any() == shown


def test_a_bad_place_is_refused_before_anything_is_read(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder.pdf").mkdir()
    with pytest.raises(UsageError, match=r"\.html, \.pdf or \.png"):
        tumorhet.check(tmp_path / "absent.csv", contact_sheet=tmp_path / "sheet.jpg")
    for place in ("file/sheet.png", "folder.pdf"):
        with pytest.raises(TumorhetError, match="Cannot write"):
            tumorhet.check(tmp_path / "absent.csv", contact_sheet=tmp_path / place)


def test_an_input_is_never_overwritten(table, tmp_path):
    mask = tmp_path / "mask.png"
    mask.write_bytes(b"mine")
    with pytest.raises(UsageError, match="one of the cohort's own files"):
        tumorhet.check(table.head(1).assign(mask=str(mask)), contact_sheet=mask)
    assert mask.read_bytes() == b"mine"
