"""Label each anomaly: the source's own code first, then its narrative, else unknown."""

import numpy as np
import pandas as pd

from orbitrel.analyses.text_rules import read_narrative
from orbitrel.vocabulary import term_for


def _terms(codes: pd.Series, vocabulary: str) -> pd.Series:
    found = {code: term_for(vocabulary, code) for code in codes.dropna().unique()}
    return codes.map(found).astype("string")


def classify(anomalies: pd.DataFrame) -> pd.DataFrame:
    """From record_id, description and each `*_mapped` and `*_code` column, to labels."""
    coded, unmapped = {}, pd.Series("", index=anomalies.index, dtype="string")
    for column in ("subsystem", "cause", "cause2", "cause3"):
        code = anomalies[f"{column}_mapped"].astype("string")
        coded[column] = _terms(code, column.rstrip("23"))
        unmapped += (
            (f" {column} '" + code[coded[column].isna()] + "'").reindex(code.index).fillna("")
        )

    text = anomalies["description"].where(coded["subsystem"].isna() | coded["cause"].isna())
    readings = {narrative: read_narrative(narrative) for narrative in text.dropna().unique()}
    labels = pd.DataFrame({"record_id": anomalies["record_id"]})
    for place, column in enumerate(("subsystem", "cause")):
        found = {words: finding for words, both in readings.items() if (finding := both[place])}
        label = text.map({words: finding.label for words, finding in found.items()})
        phrase = text.map({words: finding.phrase for words, finding in found.items()})
        from_source = coded[column].notna()
        method = np.select([from_source, label.notna()], ["source", "text"], "none")
        labels[column] = coded[column].fillna(label.astype("string")).fillna("unknown")
        labels[f"{column}_method"] = pd.Series(method, index=labels.index, dtype="string")
        code = anomalies[f"{column}_code"].astype("string")
        labels[f"{column}_evidence"] = code.where(from_source, phrase.astype("string"))
    return labels.assign(
        cause2=coded["cause2"],
        cause3=coded["cause3"],
        unmapped_codes=unmapped.str.strip().replace("", pd.NA),
    )
