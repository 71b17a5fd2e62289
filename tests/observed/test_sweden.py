import pandas as pd
import pytest
from cases import shared

import kinloss


@pytest.mark.slow
def test_parity_and_partners_come_near_the_registers():
    """The separation is the one that scripts/observed/sweden.py fits. These distributions had no part in that."""
    rates = kinloss.read_rates(
        mortality=shared("data/hmd/SWE/Mx_1x1.txt"),
        fertility=shared("data/hfd/asfrRR_SWE_1891-2019.txt"),
        male_fertility=shared("data/hfc/m_HFC_ASFRstand_TOT.txt"),
        parity=shared("data/parity/sweden_asfr_by_order.csv"),
        country="SWE",
    )
    seen = pd.read_csv(shared("data/observed/sweden_2017_distributions.csv")).query(
        "born % 5 == 0 and (kin == 'children' and 1935 <= born <= 1975 or kin == 'siblings' and 1955 <= born <= 2005)"
    )
    found = kinloss.compare_observed(rates, observed=seen, separation=0.026, half_kin="both", threads=1)
    distance = found.ladder.pivot(index="sex_focal", columns="model", values="distance")
    assert (distance.formula > 0.14).all()
    assert (distance.partners[["female", "male", "both"]] < [0.04, 0.07, 0.06]).all()
