"""Figures quoted from Chakraborty, Fremont, Meel, Seshia and Vardi,
"Distribution-Aware Sampling and Weighted Model Counting for SAT" (AAAI 2014)."""

from typing import NamedTuple

MEAN_RELATIVE_ERROR = 0.036


class PublishedRow(NamedTuple):
    """Seconds, or T for over 20 hours and mem for over 4 GB."""

    benchmark: str
    weightmc: str
    sdd: str
    instance: str | None  # the same formula with weights by the same recipe; for or-50 and or-70, one of its family


TABLE_1 = (
    PublishedRow("or-50", "15", "0.38", "dqmr/or-50-10-1-UC-10"),
    PublishedRow("or-70", "771", "0.83", "dqmr/or-70-20-1-UC-10"),
    PublishedRow("s526_3_2", "62", "29.54", "circuits/s526_3_2-tilt3"),
    PublishedRow("s526a_3_2", "81", "12.16", "circuits/s526a_3_2-tilt3"),
    PublishedRow("s953a_3_2", "11978", "355.7", "circuits/s953a_3_2-tilt3"),
    PublishedRow("s1238a_7_4", "3519", "mem", "circuits/s1238a_7_4-tilt3"),
    PublishedRow("s1196a_15_7", "3087", "2275", "circuits/s1196a_15_7-tilt3"),
    PublishedRow("Squaring9", "34942", "mem", "circuits/squaring9-tilt3"),
    PublishedRow("Squaring7", "39367", "mem", "circuits/squaring7-tilt3"),
    PublishedRow("ProcessBean", "53746", "mem", "circuits/ProcessBean-tilt3"),
    PublishedRow("LoginService2", "322", "mem", "circuits/LoginService2-tilt3"),
    PublishedRow("Sort", "19303", "T", "circuits/sort-tilt3"),
    PublishedRow("EnqueueSeq", "8620", "mem", "circuits/enqueueSeq-tilt3"),
    PublishedRow("Karatsuba", "4962", "mem", "circuits/karatsuba-tilt3"),
    PublishedRow("TreeMax", "34", "T", None),
    PublishedRow("LLReverse", "1496", "mem", None),
)
