from ampt._tools.ensemble.launch import describe_failure


def test_a_warning_of_ampt_is_not_taken_for_the_cause(tmp_path):
    lines = ["$ model", "ampt: warning: &ampt_sppt: clip is large.", "ERROR STOP too hot", "end"]
    (tmp_path / "log.txt").write_text("\n".join(lines))
    assert describe_failure(1, tmp_path / "log.txt") == "exit status 1: ERROR STOP too hot"
