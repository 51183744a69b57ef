from reported import UNCERTAIN, stored_run

from designer.models.sections import CONDITIONS, Table, as_data, basis, warnings_table
from designer.report.review import Review


def test_what_the_models_state_is_sorted_under_the_three_questions(monkeypatch):
    run = stored_run({key: UNCERTAIN[key] for key in ("values", "parameters", "objectives")})
    monkeypatch.setattr(run, "warnings", lambda: ["of another design"])
    conditions = Table(CONDITIONS, ["condition", "met"], [["loss", True], ["jam", False], ["noise", None]])
    models = {"a": [conditions, basis(["Exact."], ["Ten parts."])], "b": [basis(["Exact."], not_tested=["Wear."])]}
    review, design = Review(run), int(run.front[0])
    how_sure, tested, not_tested = (
        found for _, found in review.of(design, as_data(models | {"": [warnings_table(["mine"])]}))
    )
    assert how_sure == [("Conditions that miss their budgets: jam.", True), ("mine", True), ("Exact.", False)]
    assert tested == [("a: Ten parts.", False)]
    assert not_tested[0] == ("b: Wear.", False) and "taken as exact" in not_tested[1][0]
    assert any("may be of this design" in text for text, _ in review.of(design, as_data(models))[0][1])
