import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from stbc import StbcError, StbcWarning

AFF3CT = """[metadata]
title=Their BPSK
[trace]
# ----------|----------||----------|----------|----------|----------|----------||----------|
#     Es/N0 |    Eb/N0 ||      FRA |       BE |       FE |      BER |      FER ||  SIM_THR |
#      (dB) |     (dB) ||          |          |          |          |          ||   (Mb/s) |
       3.01 |     0.00 ||      100 |     1500 |       90 | 1.50e-01 | 9.00e-01 ||   12.000 |
      13.01 |    10.00 ||      100 |      250 |       40 | 2.50e-02 | 4.00e-01 ||   12.000 |
# End of the simulation.
"""


@pytest.fixture(scope="module")
def results(simulate):
    return simulate(
        code=["tjc:4", "dr:4", "la:4"],
        power=["average", "peak"],
        snr_db=[0, 5, 10, 40],
        max_bits=1e5,
        papr={"waveform": ["symbols", "ofdm"], "samples": 2000},
    )


def drawn(results, **options):
    """The markers of each curve, by label."""
    ax = results.plot_ber(Figure().subplots(), **options)
    return {line.get_label(): line for line in ax.lines if line.get_label()[0] != "_"}


@pytest.mark.parametrize(("x", "y"), [("snr_db", "ber"), ("ebn0_db", "ser"), ("snr_db", "bler")])
def test_markers_stand_at_the_rows_of_the_table(results, x, y):
    lines = drawn(results, x=x, y=y)
    assert list(lines) == results.labels
    for label, line in lines.items():
        rows = [row for row in results.table() if row["label"] == label and row[y]]
        assert line.get_xydata().tolist() == [[row[x], row[y]] for row in rows]


def test_a_point_without_errors_is_drawn_as_its_upper_bound(results):
    one = results.select("dr:4, peak power")
    ax = one.plot_ber(Figure().subplots())
    assert all((line.get_ydata() > 0).all() for line in ax.lines)
    assert ax.lines[-1].get_xydata().tolist() == [[40, one.table()[-1]["ber_high"]]]
    assert "no errors" in ax.get_legend().get_texts()[-1].get_text()


def test_coinciding_curves_differ_in_size_and_all_curves_in_greyscale(results):
    lines = drawn(results).values()
    assert len({line.get_markersize() for line in list(lines)[:4]}) == 4
    assert len({(line.get_marker(), line.get_mfc() == "white") for line in lines}) == 6


def test_a_family_keeps_its_colour_and_marker(results, simulate):
    here = drawn(results)["la:4, average power"]
    there = drawn(simulate(code=["la:3", "siso"], snr_db=0))["la:3"]
    assert (here.get_marker(), here.get_mec()) == (there.get_marker(), there.get_mec())


def test_a_swept_setting_is_an_axis_and_has_no_exact_line(simulate):
    swept = simulate(code=["dr:4", "la:4"], doppler=[0.01, 0.02, 0.03], snr_db=9, axis="doppler")
    assert drawn(swept)["la:4"].get_xdata().tolist() == [0.01, 0.02, 0.03]
    assert "exact" not in swept.plot_ber(Figure().subplots()).get_legend().get_title().get_text()


def test_a_parameter_of_only_some_curves_is_in_the_caption(simulate):
    mixed = simulate(code="siso", channel=["rayleigh", "rician"], k_factor=3, snr_db=0)
    assert "K = 3" in mixed.plot_ber(Figure().subplots()).get_legend().get_title().get_text()


def test_panels_split_the_curves_by_a_setting(results):
    figure = results.plot_ber(panels="power").figure
    assert [ax.get_title() for ax in figure.axes] == ["average power", "peak power"]
    pyplot.close(figure)


def test_files_are_one_column_wide_with_truetype_fonts(results, tmp_path):
    before = dict(matplotlib.rcParams)
    paths = results.save_figures(tmp_path)
    assert {path.suffix for path in paths} == {".png", ".pdf", ".svg", ".tex"}
    pdf = (tmp_path / "ber.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == 3.5 * 72
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert dict(matplotlib.rcParams) == before


def test_pgfplots_source_compiles(results, simulate, tmp_path, latex):
    results.save_figures(tmp_path, formats=["tex"], panels="power", wide=True)
    swept = simulate(code="dr:4", doppler=[0, 0.001, 0.1], snr_db=9, axis="doppler")
    swept.save_figures(tmp_path / "swept", formats=["pgfplots"])
    page = latex(r"\input{ber}\par\input{papr}\par\input{swept/ber}", r"\usepackage{pgfplots}")
    assert all(word in page for word in ("peak power", "no errors", "OFDM", "Doppler"))


def overlaid(results, path, **options):
    return list(drawn(results, overlay=path, **options).values())[-1].get_xydata()


@pytest.mark.parametrize(
    "text",
    [
        "snr,ber\n0,0.15\n10.5,2.5e-2\n",
        "10.5, 0.025\n0, 0.15\n",
        "SNR (dB);BER\n0;0,15\n;\n10,5;2,5E-02\n",
        '"0","0,15"\n"10,5","0,025"\n',
        "# digitised\n0\t15%\n10,5\t2,5%\n",
        "SNR,BER (%)\n0,15\n10.5,2.5\n",
        "Figure 3, for rho = 0.5\n0,0.15\n10.5,0.025\n",
        "0   0.15\n10.5   0.025",
    ],
)
def test_an_overlay_reads_alike_however_it_is_saved(results, saved, text):
    assert np.allclose(overlaid(results, saved("theirs.csv", text)), [[0, 0.15], [10.5, 0.025]])


def test_an_aff3ct_file_gives_the_columns_that_the_figure_shows(results, saved):
    path = saved("theirs.txt", AFF3CT)
    assert overlaid(results, path, x="ebn0_db").tolist() == [[0, 0.15], [10, 0.025]]
    assert overlaid(results, path, y="bler").tolist() == [[3.01, 0.9], [13.01, 0.4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,15\n10,0,025", "line 1.*3 columns.*semicolons"),
        ("0 0.1\n5 nan", "line 2.*not a finite number"),
        ("snr,ber\nn/a,0.1\n5,0.01", "line 2.*a title, or a damaged point"),
        ("snr,ber\n,0.1\n5,0.01", "line 2.*damaged point"),
        ("0,0.1\n#DIV/0!,0.05\n5,0.01", "line 2.*not a finite number"),
        ("0,0.1,checked\n5,0.01,checked", "line 1.*3 columns"),
        ("0 -1\n5 -2", "not its logarithm"),
        ("Eb/N0,BER\n0,0.1", "says ebn0_db, but the figure shows snr_db"),
        ("", "no point to draw"),
        pytest.param("1 0.1\n" * 20_000, "Thin it out", id="long"),
    ],
)
def test_a_doubtful_overlay_is_refused(results, tmp_path, text, message):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(StbcError, match=f"theirs.csv: .*{message}"):
        overlaid(results, tmp_path / "theirs.csv")


def test_a_rate_of_zero_in_an_overlay_is_left_out_with_a_warning(results, tmp_path):
    (tmp_path / "theirs.csv").write_text("0 0.1\n5 0")
    with pytest.warns(StbcWarning, match="line 2"):
        assert overlaid(results, tmp_path / "theirs.csv").tolist() == [[0, 0.1]]
