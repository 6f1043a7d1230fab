"""The benchmark of rugged boxes."""

from pymoo_ext.experiments import reproduce


def test_the_peer_has_stored_scores_on_the_unconstrained_boxes_only(tmp_path, monkeypatch):
    monkeypatch.setattr("pymoo_ext.experiments.protocols.boxes.QUICK_EVALS", 20)
    result = reproduce("boxes", out=tmp_path, quick=True, seeds=1, jobs=1)
    rows = {row[0]: row[1:] for row in result.tables[0].rows}
    assert rows["deceptive-schwefel"][::2] == ["0/1", "1/1"]
    assert rows["balanced-schwefel"][::2] == ["0/1", "not run"]
    assert not any("no stored score" in remark for remark in result.remarks)
