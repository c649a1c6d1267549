"""`pysae.cluster_means`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysae.arrays import Floats, Indices
from pysae.data.codes import Codes, distinct
from pysae.data.columns import Column, as_text, is_missing, number_in
from pysae.data.completeness import Completeness
from pysae.data.keyed import VALUE_LABELS
from pysae.data.plausibility import StrayCodes
from pysae.data.scan import warn_of_two_spellings
from pysae.data.seen import Seen
from pysae.data.table import Source, Table
from pysae.errors import DataError, Notes, OptionError, column_name, counted, listed, several, true_or_false
from pysae.model.design import MOST_CATEGORIES
from pysae.progress import Progress, reporting


def cluster_means(
    census: Source,
    columns: Iterable[str] | str,
    *,
    cluster: str,
    variances: bool = False,
    progress: Progress | bool | None = None,
) -> pd.DataFrame:
    """The means of census columns over the households of each cluster, for `fit(area_data=...)`.

    Args:
        census: A DataFrame, or the path of a file. It is read once, a part at a time.
        columns: A numeric column `x` gives `x_mean`. A text column, or `C(x)`, gives the share of each category, as
            `x_<category>_mean`. A missing value is left out of its own column only.
        cluster: The column of clusters, which becomes the index. The column `households` counts their rows.
        variances: Add `x_var`, the variance among the cluster's households, for each numeric column.
        progress: As in `estimate`.
    """
    names = [column_name("columns", name) for name in several(columns)]
    if not names:
        raise OptionError("columns is empty. Name at least one column of the census.")
    table, cluster = Table.open(census, "census"), column_name("cluster", cluster)
    marked = {name: None if name in table.names else re.fullmatch(r"C\((.+)\)", name) for name in names}
    wanted = [(found[1].strip("` "), True) if found else (name, False) for name, found in marked.items()]
    with reporting(progress) as report:
        return means_of(table, wanted, cluster, true_or_false("variances", variances), report)


def _sums(values: Floats, group: Indices, groups: int) -> Floats:
    return np.bincount(group, values, groups).astype(float)


@dataclass
class _Moments:
    """Of one column, by cluster."""

    count: Floats
    mean: Floats
    squares: Floats  # about the mean

    @classmethod
    def of(cls, values: Floats, group: Indices, groups: int) -> "_Moments":
        count = np.bincount(group, minlength=groups).astype(float)
        mean = np.bincount(group, values, groups) / np.maximum(count, 1)
        return cls(count, mean, _sums((values - mean[group]) ** 2, group, groups))

    def add(self, other: "_Moments", places: Indices, size: int) -> None:
        """Chan, Golub and LeVeque's update, which loses no digits to a large mean."""
        self.count, self.mean, self.squares = (np.pad(own, (0, size - len(own))) for own in vars(self).values())
        before, gap = self.count[places], other.mean - self.mean[places]
        share = other.count / np.maximum(before + other.count, 1)
        self.squares[places] += other.squares + gap**2 * before * share
        self.mean[places] += gap * share
        self.count[places] += other.count

    def merged(self, group: Indices, groups: int) -> "_Moments":
        count = _sums(self.count, group, groups)
        mean = np.bincount(group, self.count * self.mean, groups) / np.maximum(count, 1)
        return _Moments(count, mean, _sums(self.squares + self.count * (self.mean - mean[group]) ** 2, group, groups))


def _codes(seen: Seen, name: str, table: Table) -> tuple[Indices, Codes]:
    return distinct(seen.values, table.labels(name))


class _Shares:
    def __init__(self) -> None:
        self.categories, self.counts = Seen(), np.zeros((0, 0))

    def add(self, name: str, column: Column, clusters: Indices, size: int) -> None:
        group, places = self.categories.factorise(column)
        if len(self.categories) > MOST_CATEGORIES:
            raise DataError(
                f"The census's '{name}' has over {MOST_CATEGORIES:,} categories. Group them, or leave it out."
            )
        self.counts = np.pad(
            self.counts, [(0, size - len(self.counts)), (0, len(self.categories) - self.counts.shape[1])]
        )
        np.add.at(self.counts, (clusters, places[group]), 1.0)


def means_of(
    table: Table, wanted: Sequence[tuple[str, bool]], cluster: str, variances: bool, progress: Progress
) -> pd.DataFrame:
    """`wanted` has each column, and whether it is to be taken as categories. One that holds text always is."""
    numbers, categories = ([name for name, is_category in wanted if is_category == kind] for kind in (False, True))
    table.require({**dict.fromkeys([*numbers, *categories], "which was to be averaged"), cluster: "the cluster"})
    notes, clusters, households = Notes(), Seen(), _Moments(*np.zeros((3, 0)))
    moments = {name: _Moments(*np.zeros((3, 0))) for name in numbers}
    strays = {name: StrayCodes(name) for name in numbers}
    shares = {name: _Shares() for name, _ in wanted}
    missing, precision = dict.fromkeys([cluster, *shares], 0), Completeness("census", [cluster])
    for chunk in table.chunks(list(missing), [cluster, *categories], progress):
        precision.add({cluster: chunk[cluster]})
        placed = ~is_missing(chunk[cluster])
        missing[cluster] += int((~placed).sum())
        group, places = clusters.factorise(chunk[cluster][placed])
        households.add(_Moments.of(np.zeros(len(group)), group, len(places)), places, len(clusters))
        for name in shares:
            column = chunk[name][placed]
            known = ~is_missing(column)
            missing[name] += int((~known).sum()) * (name != cluster)
            is_number = name in moments and isinstance(column, np.ndarray)
            if name in moments:
                used = known & is_number
                values = column[used].astype(float) if is_number else np.zeros(0)
                if np.isinf(values).any():
                    raise DataError(f"The census's column '{name}' has infinite values. Correct them.")
                moments[name].add(_Moments.of(values, group[used], len(places)), places, len(clusters))
                strays[name].add(values)
            used = known & (name in categories or not is_number)
            shares[name].add(name, column[used], places[group[used]], len(clusters))

    precision.warn_of_rounded_codes(notes)
    if not len(clusters):
        raise DataError(f"The census's cluster '{cluster}' is missing in every row. Name another column.")
    if len(table.paths) > 1:
        for name, seen in ({name: own.categories for name, own in shares.items()} | {cluster: clusters}).items():
            warn_of_two_spellings(name, _codes(seen, name, table)[1], table.role, notes)
    position, codes = _codes(clusters, cluster, table)
    size, result = len(codes.values), []
    for name, own in shares.items():
        if name in moments and name not in categories:
            _refuse_mixed(name, moments[name], own, table)
        if name in moments and (moments[name].count.any() or not len(own.categories)):
            merged = moments[name].merged(position, size)
            count = np.where(merged.count > 0, merged.count, np.nan)
            result.append((f"{name}_mean", np.where(merged.count > 0, merged.mean, np.nan)))
            result += [(f"{name}_var", merged.squares / count)] if variances else []
        if len(own.categories):
            result += _share_columns(name, own, position, size, table)
    result.append(("households", households.merged(position, size).count.astype(np.int64)))

    names = pd.Index([name for name, _ in result])
    if names.has_duplicates:
        raise DataError(f"Two columns would be named {listed(names[names.duplicated()])}. Rename or relabel one.")
    if counts := [f"'{name}' in {counted(count, 'row')}" for name, count in missing.items() if count]:
        notes.warn(f"Left missing values out of the cluster means: {', '.join(counts)}.")
    for stray in strays.values():
        stray.report(notes)
    frame = pd.DataFrame(dict(result), index=pd.Index(codes.values, name=cluster))
    if codes.labels:
        frame.attrs[VALUE_LABELS] = {cluster: dict(codes.labels)}
    return frame


def _refuse_mixed(name: str, moments: _Moments, shares: _Shares, table: Table) -> None:
    """Numbers that a stray word turned into text are not categories."""
    if len(shares.categories):
        position, codes = _codes(shares.categories, name, table)
        is_word = np.isnan([number_in(value) for value in codes.values])
        words = shares.counts.sum(axis=0)[is_word[position]].sum()
        if moments.count.any() or (codes.is_text and words < shares.counts.sum() / 2):
            examples = [value for value, word in zip(codes.values, is_word, strict=True) if word] or codes.values
            raise DataError(
                f"The census's column '{name}' holds numbers, but some as text: {listed(examples, 5)}. Make it "
                f"numeric, or write C({name}) for the shares of its categories."
            )


def _share_columns(name: str, shares: _Shares, cluster: Indices, size: int, table: Table) -> list[tuple[str, Floats]]:
    """A category goes by its code, and by its text if it has no code, with signs and blanks as underscores."""
    position, codes = _codes(shares.categories, name, table)
    counts = np.zeros((size, len(codes.values)))
    np.add.at(counts, (cluster[:, None], position), shares.counts)
    totals = counts.sum(axis=1)
    totals[totals == 0] = np.nan
    words = [re.sub(r"\W", "_", as_text(value)) for value in codes.values]
    return [(f"{name}_{word}_mean", own / totals) for word, own in zip(words, counts.T, strict=True)]
