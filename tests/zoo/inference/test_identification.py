import zoo


def test_identification_names_what_cannot_be_told_apart(us):
    assert zoo.identification(zoo.dsge_var(zoo.small_nk, us)).identified
    groups = zoo.identification(zoo.smets_wouters, {"curv_p": 10, "curv_w": 10}).groups
    assert sorted(groups) == [("xi_p", "curv_p"), ("xi_w", "curv_w")]
    assert "pi_star does not affect" in str(zoo.identification(zoo.small_nk.observing("output_growth")))
