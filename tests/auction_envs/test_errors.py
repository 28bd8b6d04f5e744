import math

import numpy as np
import pytest

from auction_envs.core.errors import InputError, number, number_array, switch


@pytest.mark.parametrize("value", [0, 1, 0.5, np.float32(0.25), np.int64(1)])
def test_a_number_in_range_becomes_a_float(value):
    checked = number("share", value, 0, 1)
    assert type(checked) is float and checked == value


@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf, True, "1", None, [0.5]])
@pytest.mark.parametrize(("high", "allowed"), [(1, "from 0 to 1"), (math.inf, "of 0 or more")])
def test_anything_else_is_no_number(value, high, allowed):
    with pytest.raises(InputError, match=f"share must be a number {allowed}"):
        number("share", value, 0, high)


def test_a_switch_takes_booleans_only():
    assert switch("paper", np.True_) is True and switch("paper", False) is False
    for value in ("no", 1, None, np.ones(2, bool)):
        with pytest.raises(InputError, match="paper must be true or false"):
            switch("paper", value)


def test_a_number_array_is_a_copy_or_an_explanation():
    given = np.arange(3.0)
    array = number_array("bids", given, "a list")
    assert array.tolist() == [0, 1, 2] and not np.shares_memory(array, given)
    for bad in ("high", [[1], [1, 2]], [10**400], {}):
        with pytest.raises(InputError, match="bids must be a list, not"):
            number_array("bids", bad, "a list")
