"""The papers that a methods paragraph cites. It marks each with its key, as in [@harper2016]."""

import re
from typing import NamedTuple


class Paper(NamedTuple):
    """`authors` are as in BibTeX."""

    authors: str
    year: int
    title: str
    journal: str
    doi: str = ""

    @property
    def citation(self) -> str:
        first, *others = (name.partition(",")[0] for name in self.authors.split(" and "))
        rest = " et al." if len(others) > 1 else "".join(f" & {name}" for name in others)
        return f"{first}{rest} {self.year}"

    def __str__(self) -> str:
        names = self.authors.replace(" and ", "; ")
        link = f" doi:{self.doi}" * bool(self.doi)
        return f"{names} ({self.year}). {self.title}. {self.journal}.{link}"


_PLOS = "PLOS Computational Biology"
PAPERS = {
    "bjoring2018": Paper(
        "Bjoring, M. C. and Meliza, C. D.",
        2018,
        "Intrinsic dynamics enhance decodability of neurons in a model of avian auditory cortex",
        "Preprint",
    ),
    "bjoring2019": Paper(
        "Bjoring, M. C. and Meliza, C. D.",
        2019,
        "A low-threshold potassium current enhances sparseness and reliability in a model of avian "
        "auditory cortex",
        _PLOS,
        "10.1371/journal.pcbi.1006723",
    ),
    "chen2018": Paper(
        "Chen, A. N. and Meliza, C. D.",
        2018,
        "Phasic and tonic cell types in the zebra finch auditory caudal mesopallium",
        "Journal of Neurophysiology",
        "10.1152/jn.00694.2017",
    ),
    "fehrman2021": Paper(
        "Fehrman, C. and Robbins, T. D. and Meliza, C. D.",
        2021,
        "Nonlinear effects of intrinsic dynamics on temporal encoding in a model of avian auditory "
        "cortex",
        _PLOS,
        "10.1371/journal.pcbi.1008768",
    ),
    "gorman2021": Paper(
        "Gorman, J. C. and Tufte, O. L. and Miller, A. V. R. and DeBello, W. M. and Peña, J. L. "
        "and Fischer, B. J.",
        2021,
        "Diverse processing underlying frequency integration in midbrain neurons of barn owls",
        _PLOS,
        "10.1371/journal.pcbi.1009569",
    ),
    "hansen2001": Paper(
        "Hansen, N. and Ostermeier, A.",
        2001,
        "Completely derandomized self-adaptation in evolution strategies",
        "Evolutionary Computation",
        "10.1162/106365601750190398",
    ),
    "harper2016": Paper(
        "Harper, N. S. and Schoppe, O. and Willmore, B. D. B. and Cui, Z. and Schnupp, J. W. H. "
        "and King, A. J.",
        2016,
        "Network receptive field modeling reveals extensive integration and multi-feature "
        "selectivity in auditory cortical neurons",
        _PLOS,
        "10.1371/journal.pcbi.1005113",
    ),
    "hines1997": Paper(
        "Hines, M. L. and Carnevale, N. T.",
        1997,
        "The NEURON simulation environment",
        "Neural Computation",
        "10.1162/neco.1997.9.6.1179",
    ),
    "rothman2003": Paper(
        "Rothman, J. S. and Manis, P. B.",
        2003,
        "The roles potassium currents play in regulating the electrical activity of ventral "
        "cochlear nucleus neurons",
        "Journal of Neurophysiology",
        "10.1152/jn.00127.2002",
    ),
    "schoppe2016": Paper(
        "Schoppe, O. and Harper, N. S. and Willmore, B. D. B. and King, A. J. and "
        "Schnupp, J. W. H.",
        2016,
        "Measuring the performance of neural models",
        "Frontiers in Computational Neuroscience",
        "10.3389/fncom.2016.00010",
    ),
    "vanrossum2001": Paper(
        "van Rossum, M. C. W.",
        2001,
        "A novel spike distance",
        "Neural Computation",
        "10.1162/089976601300014321",
    ),
}
_MARK = re.compile(rf"\[@({'|'.join(PAPERS)})\]")


def cited_in(methods: str) -> dict[str, Paper]:
    return {key: PAPERS[key] for key in sorted(set(_MARK.findall(methods)))}


def with_citations(methods: str) -> str:
    return _MARK.sub(lambda mark: f"({PAPERS[mark[1]].citation})", methods)


def bibtex_of(methods: str, version: str) -> str:
    ours = {
        "author": "{The avisim contributors}",
        "title": "{avisim: avian auditory neurons in NEURON}",
        "note": f"Version {version}",
    }
    entries = [_entry("misc", "avisim", ours)]
    for key, (authors, year, title, journal, doi) in cited_in(methods).items():
        fields = {"author": authors.replace("ñ", r"{\~n}"), "title": f"{{{title}}}"}
        entries.append(
            _entry("article", key, fields | {"journal": journal, "year": str(year), "doi": doi})
        )
    return "\n".join(entries)


def _entry(kind: str, key: str, fields: dict[str, str]) -> str:
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@{kind}{{{key},\n{lines}}}\n"
