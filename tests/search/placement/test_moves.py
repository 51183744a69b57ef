from searching import cabinet, space_of

from designer.search.placement.recognition import Recognition
from designer.search.refining.moves import Moves
from designer.study.axes import decode


def test_two_guests_swap_and_a_host_is_emptied_or_exchanged():
    space = space_of(cabinet([1, 1, 4, 5, 4, 5, 1, 1, 1], [(1e-4, cost, 12) for cost in (1, 2, 3, 4)]))
    packing = Recognition.of(space).only_packing()
    design = space.encode({f"a{i}_host": f"m{host}" for i, host in enumerate("001122000")})
    near = Moves(space, packing).around(design, 0)
    fitting = {"".join(host[1] for host in decode(space.axes, each).values()) for each in near[packing.fits(near)]}
    assert {"001221000", "331122333", "110022111"} <= fitting
    assert any(set(each) == {"1", "2"} for each in fitting)
    assert "111122111" not in fitting  # 14 of 12
