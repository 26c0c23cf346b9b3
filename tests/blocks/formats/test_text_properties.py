import csv

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vitalflow.blocks import File


@given(
    values=st.lists(st.floats(-1e6, 1e6), min_size=4, max_size=40),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    form=st.sampled_from([".4f", ".6e", "+.2f"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_reads_back_however_it_was_saved(tmp_path_factory, values, marks, encoding, line_end, form, quoting):
    (separator, decimal), cells = marks, [format(value, form) for value in values]
    path = tmp_path_factory.mktemp("table") / "take.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        quoting = csv.QUOTE_MINIMAL if separator == " " else quoting
        writer = csv.writer(file, delimiter=separator, lineterminator=line_end, quoting=quoting)
        writer.writerow(["time_s", "displacement_mm"])
        writer.writerows(
            [text.replace(".", decimal) for text in (f"{k / 20:.2f}", cell)] for k, cell in enumerate(cells)
        )
    signal = File(path=path)()
    np.testing.assert_allclose(signal.stream.sample_rate, 20)
    np.testing.assert_allclose(signal.data, [float(cell) for cell in cells], rtol=1e-12)
