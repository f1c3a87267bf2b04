"""DICOM series, segmentations and structure sets."""

import logging
import shutil
import traceback

import numpy as np
import pydicom
import pytest
from skimage.draw import polygon2mask

from tests.imaging import dicoms
from tests.imaging.dicoms import outlines, rtstruct, seg, series, slices
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    ellipsoid,
    load,
    nifti,
    noted,
    stored_as,
    turned,
)
from tumorhet.errors import InputError, LimitError
from tumorhet.imaging import source_digest
from tumorhet.imaging._readers._dicom._contours import _interior

MASK = nifti(LABELS)


def test_slices_are_sorted_by_position_whatever_the_names_and_strays(tmp_path):
    shuffled = np.random.default_rng(0).permutation(12).tolist()
    for number, dataset in zip(shuffled, slices(), strict=True):
        dataset.InstanceNumber = number
        dicoms.write(tmp_path / "deep" / f"I{number}", dataset)
    (tmp_path / "notes.txt").write_text("not a scan")
    (tmp_path / "junk").write_bytes(b"\x08\x00" + b"\xff" * 300)
    rtstruct(tmp_path / "RS.dcm", {"tumour": outlines(TUMOUR)})
    digest = source_digest(tmp_path)
    (tmp_path / "._I3").write_bytes(b"\0" * 128 + b"DICM")
    scan = load(tmp_path, tmp_path)
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert scan.region().slice == 7 and noted(scan, "skipped")
    assert source_digest(tmp_path) == digest


def test_files_without_a_preamble_are_read(tmp_path):
    for number, dataset in enumerate(slices()):
        del dataset.file_meta
        dataset.save_as(tmp_path / str(number), implicit_vr=True)
    assert_reads_as(load(tmp_path, MASK), IMAGE, TUMOUR)


def test_a_sagittal_series_gives_the_axial_slice(tmp_path):
    image = stored_as(nifti(IMAGE), "PIR")
    series(tmp_path, slices(np.asarray(image.dataobj), image.affine))
    assert_reads_as(load(tmp_path, MASK), IMAGE, TUMOUR)


def test_each_slice_has_its_own_rescaling(tmp_path):
    datasets = slices(RescaleIntercept=0)
    for slope, dataset in enumerate(datasets, 10):
        dataset.RescaleSlope = slope
    for source in (series(tmp_path / "a", datasets), dicoms.enhanced(tmp_path / "b", datasets)):
        assert_reads_as(load(source, MASK), IMAGE * np.arange(10, 22), TUMOUR)
    series(tmp_path / "c", slices(IMAGE + 10, RescaleSlope=0.5, RescaleIntercept=-5))
    assert_reads_as(load(tmp_path / "c", MASK), IMAGE / 2, TUMOUR)


@pytest.mark.parametrize(
    ("first", "second", "key", "words"),
    [
        ({}, {"number": 9, "SeriesDescription": "ax_T2_flair"}, "9", "AX T2 FLAIR"),
        ({}, {"SeriesInstanceUID": "1.2.9"}, "5.2", "34×38×12 axial"),
        ({"EchoTime": 12}, {"EchoTime": 100}, "5.2", "TE 100 ms"),
        (
            {"TemporalPositionIdentifier": 2},
            {"TemporalPositionIdentifier": 1},
            "5.1",
            "time point 1",
        ),
        ({"ImageType": ["ORIGINAL", "M"]}, {"ImageType": ["ORIGINAL", "P"]}, "5.2", "type P"),
        ({}, {}, "5.2", "repeat 2"),
    ],
)
def test_several_volumes_are_listed_and_never_stacked(tmp_path, first, second, key, words):
    series(tmp_path, slices(**first), "a")
    series(tmp_path, slices(IMAGE * 2, **second), "b")
    for wrong in (None, "77"):
        with pytest.raises(InputError, match=rf"2 volumes.*--series.* {key} \({words}"):
            load(tmp_path, MASK, series=wrong)
    assert_reads_as(load(tmp_path, MASK, series=key), IMAGE * 2, TUMOUR)


def test_echoes_are_not_stacked_even_at_different_positions(tmp_path):
    series(tmp_path, slices(EchoTime=12)[::2] + slices(EchoTime=100)[1::2])
    with pytest.raises(InputError, match="2 volumes"):
        load(tmp_path, MASK)


def test_an_enhanced_file_with_two_echoes_needs_a_choice(tmp_path):
    path = dicoms.enhanced(tmp_path / "x", slices(EchoTime=100) + slices(IMAGE * 2, EchoTime=12))
    with pytest.raises(InputError, match=r"7\.1 \(TE 12 ms.*7\.2 \(TE 100 ms"):
        load(path, MASK)
    assert_reads_as(load(path, MASK, series="7.2"), IMAGE, TUMOUR)


def test_a_series_may_be_chosen_by_its_description(tmp_path):
    series(tmp_path, slices(IMAGE * 2, number=1) + slices(SeriesDescription="Ax T2"))
    assert_reads_as(load(tmp_path, MASK, series="ax t2"), IMAGE, TUMOUR)


@pytest.mark.parametrize("copied", [slice(4, 5), slice(None)])
def test_duplicate_slices_are_dropped_with_a_note(tmp_path, copied):
    scan = load(series(tmp_path, slices() + slices()[copied]), MASK)
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert noted(scan, "duplicate slice(s) dropped")


def test_two_different_images_at_one_position_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"IM004.*IM012.*different images"):
        load(series(tmp_path, slices() + slices(IMAGE * 2)[4:5]), MASK)


@pytest.mark.parametrize("gone", [1, 6, 10])
def test_a_missing_slice_is_named(tmp_path, gone):
    (series(tmp_path) / f"IM{gone:03}.dcm").unlink()
    with pytest.raises(InputError, match=rf"slice {gone} is missing.*{gone - 1:03}.*{gone + 1:03}"):
        load(tmp_path, MASK)


def test_uneven_slices_are_refused_and_a_tilted_stack_is_kept(tmp_path):
    datasets = slices()
    datasets[5].ImagePositionPatient[2] += 1
    with pytest.raises(InputError, match="even stack"):
        load(series(tmp_path / "a", datasets), MASK)
    tilted = AFFINE.copy()
    tilted[1, 2] = 0.6
    scan = load(series(tmp_path / "b", slices(affine=tilted)), LABELS)
    assert_reads_as(scan, IMAGE, TUMOUR, affine=tilted)
    assert noted(scan, "sheared")


def test_an_end_slice_cut_within_its_header_is_not_passed_over(tmp_path):
    last = series(tmp_path) / "IM011.dcm"
    content = last.read_bytes()
    for size in (140, 400, 800):
        last.write_bytes(content[:size])
        with pytest.raises(InputError, match="IM011"):
            load(tmp_path, MASK)


def test_a_frame_count_beyond_the_file_or_the_limit_is_refused(tmp_path):
    for count, error, words in ((10**5, InputError, "truncated"), (10**9, LimitError, "limit")):
        dataset = slices()[0]
        dataset.NumberOfFrames = count
        with pytest.raises(error, match=words):
            load(dicoms.write(tmp_path / "x", dataset), MASK)


def test_a_mosaic_is_refused(tmp_path):
    with pytest.raises(InputError, match="mosaic"):
        load(series(tmp_path, slices(ImageType=["ORIGINAL", "MOSAIC"])), MASK)


@pytest.mark.parametrize("kind", ["BINARY", "LABELMAP"])
@pytest.mark.parametrize("declares_spacing", [True, False])
def test_seg_frames_are_placed_by_position(tmp_path, kind, declares_spacing):
    apart = TUMOUR.copy()
    apart[:, :, [6, 8]] = False
    other = ellipsoid((10, 12, 3), (3, 3, 0.5))
    path = seg(tmp_path / "seg", {"other": other, "apart": apart}, kind)
    dataset = pydicom.dcmread(path)
    assert dataset.NumberOfFrames == 4
    if not declares_spacing:
        measures = dataset.SharedFunctionalGroupsSequence[0].PixelMeasuresSequence[0]
        measures.pop("SpacingBetweenSlices", None)
        dataset.save_as(path)
    for label in ("apart", 2):
        assert_reads_as(load(nifti(IMAGE), path, label=label), IMAGE, apart, apart | other)


def test_a_fractional_seg_needs_a_threshold(tmp_path):
    path = seg(tmp_path / "seg", {"tumour": LABELS / 4}, "FRACTIONAL")
    with pytest.raises(InputError, match=r"fractional.*--mask-threshold"):
        load(nifti(IMAGE), path)
    assert_reads_as(load(nifti(IMAGE), path, mask_threshold=0.4), IMAGE, LABELS > 1)


@pytest.mark.parametrize("kind", ["CLOSED_PLANAR", "CLOSEDPLANAR_XOR"])
def test_rtstruct_keeps_holes_and_skips_points(tmp_path, kind):
    ring = TUMOUR & (LABELS != 4)  # with an island inside the hole
    regions = {
        "isocentre": [("POINT", [[0, 0, 28]])],
        "ring": [(kind, points) for _, points in outlines(ring)],
        "outline": outlines(np.pad(np.ones((32, 36, 12)), [(1, 1), (1, 1), (0, 0)])),
    }
    path = rtstruct(tmp_path / "rs", regions, ["MARKER", "GTV", "EXTERNAL"])
    for image in (series(tmp_path / "scan"), stored_as(nifti(IMAGE), "SLA")):
        scan = load(image, path)
        assert_reads_as(scan, IMAGE, ring)
        assert scan.labels == ("ring",) and noted(scan, "1 point(s)")
    with pytest.raises(InputError, match=r"no voxel of label isocentre.*“ring”"):
        load(nifti(IMAGE), path, label="isocentre")


def test_contours_that_overlap_or_repeat_leave_no_hole(tmp_path):
    other = np.roll(TUMOUR, -6, axis=0)
    path = rtstruct(tmp_path / "rs", {"both": outlines(TUMOUR) * 2 + outlines(other)})
    assert_reads_as(load(nifti(IMAGE), path), IMAGE, TUMOUR | other)


@pytest.mark.parametrize("degrees", [(0, 0, 0), (25, 10, 0), (0, 90, 0)])
def test_contours_drawn_on_other_planes_are_placed_by_geometry(tmp_path, degrees):
    affine = turned(np.diag([0.5, 0.5, 0.8, 1]), degrees)
    affine[:3, 3] = [1.3, 4.2, 24.4] - affine[:3, :3] @ [30, 30, 20]
    ball = ellipsoid((30, 30, 20), (24, 24, 15), (61, 61, 41))
    path = rtstruct(tmp_path / "rs", {"ball": outlines(ball, affine)})
    positions = load(nifti(IMAGE), path).region("all").positions
    assert np.linalg.norm(positions - [1.3, 4.2, 24.4], axis=1).max() < 12.6
    assert len(positions) * 9 == pytest.approx(4 / 3 * np.pi * 12**3, rel=0.03)


def test_polygon_filling_matches_scikit_image():
    rng = np.random.default_rng(0)
    for corners in range(3, 40):
        polygon = rng.uniform(0, 29, (corners, 2))
        np.testing.assert_array_equal(_interior(polygon, (30, 30)), polygon2mask((30, 30), polygon))


def test_another_frame_of_reference_is_noted_and_two_masks_are_not_guessed(tmp_path):
    path = rtstruct(tmp_path / "masks" / "a", {"tumour": outlines(TUMOUR)}, frame="9.9")
    assert noted(load(series(tmp_path / "scan"), path), "another frame of reference")
    with pytest.raises(InputError, match="swapped"):
        load(path, tmp_path / "scan")
    shutil.copy(path, path.with_name("b"))
    with pytest.raises(InputError, match="2 masks: a, b"):
        load(tmp_path / "scan", path.parent)


def test_no_name_or_birth_date_leaves_a_header(tmp_path, capfd, caplog, recwarn):
    text = f"T2 {dicoms.SURNAME.upper()}_{dicoms.FORENAME} {dicoms.BORN} 11.03.1947"
    two = series(tmp_path / "two", slices(SeriesDescription=text) + slices(number=6))
    # pydicom quotes a value that is invalid for its type, in a warning and in an exception.
    odd = series(tmp_path / "odd", slices(SeriesInstanceUID="1.2.33.44.55"))
    bad = series(tmp_path / "bad", slices(SliceThickness="1.0000000001"))
    for folder, value in ((odd, b"1.2.33.44.55"), (bad, b"1.0000000001")):
        for path in folder.iterdir():
            path.write_bytes(path.read_bytes().replace(value, dicoms.SURNAME.encode()))
    structures = rtstruct(tmp_path / "rs", {text: outlines(TUMOUR), "b": outlines(LABELS == 4)})
    segments = seg(tmp_path / "seg", {text: TUMOUR})
    said = []
    attempts = [(two, MASK, {}), (two, MASK, {"series": 5}), (odd, MASK, {}), (bad, MASK, {})]
    attempts += [(nifti(IMAGE), m, o) for m in (structures, segments) for o in ({}, {"label": 9})]
    with caplog.at_level(logging.DEBUG):
        for image, mask, options in attempts:
            try:
                scan = load(image, mask, **options)
                said += [repr(scan), repr(vars(scan)), scan.region()._repr_html_()]
            except InputError as error:
                said += traceback.format_exception(error)
    said += [*capfd.readouterr(), caplog.text, *(str(warning.message) for warning in recwarn)]
    everything = " ".join(said).lower()
    assert "t2 ***" in everything and "cannot be read as dicom" in everything
    for secret in (dicoms.SURNAME, dicoms.FORENAME, dicoms.BORN, "03.1947"):
        assert secret.lower() not in everything
