"""The page in Chromium."""

import pytest

from tests.report.conftest import HOSTILE


def shown(page):
    return page.locator(".card:not([hidden]) h4").all_text_contents()


@pytest.fixture
def opened(browser, pages, tmp_path):
    def open_page(kind):
        path = tmp_path / "report.html"
        path.write_text(pages[kind].markup, encoding="utf-8")
        page = browser.new_page(offline=True)
        page.goto(path.as_uri())
        return page

    return open_page


def test_a_browser_opens_it_offline_without_errors(sample_run, browser):
    address = (sample_run.folder / "report.html").as_uri()
    requests, complaints = [], []
    page = browser.new_page(offline=True)
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.goto(address)
    assert page.inner_text("#verdict") == sample_run.results.summary
    assert page.evaluate("[...document.querySelectorAll('h2')].map(h => h.id)") == [
        *("patients", "scores", "tests", "trust", "cards", "methods", "provenance")
    ]
    assert page.locator(".card").count() == 24
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 7
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.pdf().startswith(b"%PDF")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []


def test_without_scripts_a_narrow_window_has_every_card_and_no_dead_controls(sample_run, browser):
    narrow = {"width": 380, "height": 700}
    page = browser.new_page(offline=True, java_script_enabled=False, viewport=narrow)
    page.goto((sample_run.folder / "report.html").as_uri())
    ids, left_out = sample_run.results.patients["id"], sample_run.results.excluded["id"].tolist()
    assert shown(page) == [*ids[~ids.isin(left_out)], *left_out]
    assert page.locator("form").is_hidden()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_cards_sort_and_filter(runs, opened):
    results, page = runs["spatial"], opened("spatial")
    patients = results.patients.set_index("id")
    scores = results.scores.query("sequence == 't1ce' and measure == 'patchiness'")
    ranked = scores.sort_values("value")["id"].tolist()
    lacking = ["synthetic-10-visit1"]

    page.select_option("[name=score]", label="T1ce patchiness")
    page.select_option("[name=order]", "rising")
    assert shown(page) == ranked + lacking
    page.select_option("[name=order]", "falling")
    assert shown(page) == ranked[::-1] + lacking
    middle = scores["value"].sort_values().iloc[3:5].mean()
    page.fill("[name=least]", str(middle))
    assert shown(page) == ranked[:3:-1]
    assert page.inner_text("#shown") == f"Showing {len(ranked) - 4} of {len(patients)}."
    page.fill("[name=least]", "")
    page.fill("[name=most]", str(middle))
    assert shown(page) == ranked[3::-1]
    page.fill("[name=most]", "")

    page.select_option("[name=order]", "group")
    order = patients["group"].map(["short", "long", ""].index)
    assert shown(page) == order.sort_values(kind="stable").index.tolist()
    page.select_option("[name=group]", label="long")
    assert shown(page) == patients.index[patients["group"] == "long"].tolist()
    page.select_option("[name=group]", label="any")

    page.select_option("[name=order]", "flag")
    assert set(shown(page)[: len(results.review)]) == set(results.review["id"])
    page.select_option("[name=flag]", "review")
    assert set(shown(page)) == set(results.review["id"])
    page.select_option("[name=flag]", "out")
    assert set(shown(page)) == set(results.excluded["id"]) & set(patients.index)


def test_a_review_link_reaches_its_card_even_when_that_is_filtered_out(runs, opened):
    page = opened("spatial")
    page.fill("[name=patient]", "nobody")
    assert shown(page) == []
    page.locator("#review a").first.click()
    card = page.locator(".card:target")
    assert card.is_visible()
    assert card.locator("h4").text_content() == runs["spatial"].review["id"][0]


def test_users_text_stays_text(runs, opened):
    page, patients = opened("three groups"), runs["three groups"].patients
    assert page.locator("[onerror]").count() == 0
    assert page.locator("script").count() == 1
    assert shown(page) == patients["id"].tolist() and HOSTILE[0] in shown(page)
    for group in HOSTILE:
        page.select_option("[name=group]", label=group)
        assert shown(page) == patients["id"][patients["group"] == group].tolist()
