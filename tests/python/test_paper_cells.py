"""The coding study's comparison with the paper's own result for each cell."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import avisim as av
from avisim.errors import gathered_notes
from avisim.io.paper_cells import read_paper_cells
from avisim.studies import inputs, population
from avisim.studies.coding import paper as coding_paper
from avisim.studies.coding.paper_cells import cell_by_cell_findings
from avisim.studies.pairs import measures
from avisim.studies.pairs.findings import between_cells, by_cell, in_corner

TABLE = """Model,RF,AvgRate,MI,Total,Noise,Selectivity
phasic,b,1,2,3,1,0.5
phasic,a,0,0,0,0,
Tonic,a,2,1,3,2,0.25
tonic,b,4,1.5,3,1.5,0.125
"""


@pytest.fixture
def table(tmp_path):
    def write(text=TABLE):
        (tmp_path / "cells.csv").write_text(text)
        return tmp_path / "cells.csv"

    return write


def test_rows_come_in_the_order_of_the_rfs(table):
    with pytest.warns(av.AvisimWarning, match="values of a/phasic are missing"):
        rows = read_paper_cells(table(), ["a", "b"])
    assert [row["selectivity"] for row in rows] == [0.25, None, 0.125, 0.5]
    assert rows[2] == {
        **{"rf": "b", "cell": "tonic", "rate_hz": 4, "mi": 1.5},
        **{"total_entropy": 3, "noise_entropy": 1.5, "selectivity": 0.125},
    }


def test_unused_rows_and_columns_get_a_note(table):
    with gathered_notes(printed=False) as notes:
        read_paper_cells(table(TABLE.replace("\n", ",7\n").replace("y,7", "y,Batch")), ["b"])
    assert "column Batch is not used" in notes[0]
    assert "RFs a are not used" in notes[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tonic,b", "tonic,c", "no row for the cells b/tonic; give --rfs"),
        ("tonic,b", "tonic,a", "line 5: repeats the tonic cell of RF 'a'"),
        ("tonic,b", "burst,b", "line 5: the model is 'burst'"),
        ("Noise", "Other", "has no column Noise"),
        ("Model,RF,AvgRate,MI", "A,B,C,D", "is not a table of a paper's cells"),
        ("1.5,3", "much,3", "line 5.*much"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(table, old, new, message):
    with pytest.raises(av.InputError, match=message):
        read_paper_cells(table(TABLE.replace(old, new)), ["a", "b"])


def test_the_flag_needs_the_papers_rfs(command, table):
    assert "--rfs" in command("study", "coding", "--paper-cells", table(), "-o", "out", fails=True)
    assert not Path("out").exists()


@pytest.fixture
def published(shared):
    rfs = av.read_rfs(shared / "data/bjoring-2019-rfs.csv")
    path = shared / "reference/bjoring_2019_cells.csv"
    return rfs, read_paper_cells(path, [rf.name for rf in rfs])


def test_the_effects_that_we_quote_follow_from_the_authors_results(published):
    rfs, rows = published
    tonic_rate = by_cell(rows, "rate_hz")[0].mean()
    for row in rows:
        row["efficiency"] = row["mi"] / row["total_entropy"]
        row["relative_rate"] = row["rate_hz"] / tonic_rate
    for metric, effect in coding_paper.EFFECTS.items():
        assert between_cells(rows, metric).effect == pytest.approx(effect, abs=5e-4)
    for metric in coding_paper.T_VALUES:
        found = between_cells(rows, metric)
        assert coding_paper.least_effect(metric) == pytest.approx(found.high - found.effect, 0.01)
    tonic, phasic = by_cell(rows, "selectivity")
    omega_t, omega_f = np.array([(rf.omega_t_hz, rf.omega_f_per_khz) for rf in rfs]).T
    for quoted, value in [
        (coding_paper.TONIC_SLOPE, stats.linregress(omega_t, tonic).slope),
        (coding_paper.OMEGA_T_INTERACTION, stats.linregress(omega_t, phasic - tonic).slope),
        (coding_paper.OMEGA_F_INTERACTION, stats.linregress(omega_f, phasic - tonic).slope),
        (coding_paper.OMEGA_T_SD_HZ, omega_t.std(ddof=1)),
        (coding_paper.OMEGA_F_SD_PER_KHZ, omega_f.std(ddof=1)),
    ]:
        assert quoted == pytest.approx(value, 0.005)
    corner = in_corner(rows, ["selectivity", "efficiency"], +1)
    assert corner == (0, coding_paper.N_SELECTIVE_AND_EFFICIENT)


def test_our_cells_follow_the_papers_one_by_one(shared, published):
    rfs, rows = published
    with gathered_notes(printed=False):
        songs = inputs.songs_of([shared / "data/songs"], 0, 4, 0)
        setup = population.set_up(songs, [], rfs, av.Recipe.preset("bjoring2019"), 0)
        models = [
            {"cell": cell, **measures.model_profile(responses, 0).numbers}
            for rf in rfs[:30]
            for cell, responses in setup.run(rf).responses.items()
        ]
    of_metrics = cell_by_cell_findings(models, rows[:60])[:-1]
    assert [each["verdict"] for each in of_metrics] == ["holds"] * 5
