"""`data import` and `data example`."""

import json
from pathlib import Path

import numpy as np

from pysae.data import scratch
from pysae.data.store import import_census
from pysae.data.synthetic import synthetic_boundaries, synthetic_country
from pysae.data.table import Table
from pysae.data.writing import draft_of, save_data
from pysae.errors import FileError, Notes, OptionError
from pysae.stata.call import Call
from pysae.stata.host import Host, Outcome
from pysae.stata.report import temp_dir
from pysae.stata.varlists import expand, one_variable


def data_import(host: Host, call: Call) -> Outcome:
    options = call.options
    source, target = options.input_path("datain", host.folder), options.path("dataout", host.folder)
    table = Table.open(source, "census")
    area, uniqid = (one_variable(options.text(name), table.names, "census", f"{name}()") for name in ("area", "uniqid"))
    names = expand(" ".join(options.words("varlist")), table.names, "census")
    with scratch.kept_in(temp_dir(options, host.folder)):
        import_census(table, names, area, uniqid, target, Notes(), host.progress)
    return Outcome()


def data_example(host: Host, call: Call) -> Outcome:
    """A small synthetic country, for the examples in the help."""
    paths = [call.options.path(name, host.folder) for name in ("survey", "census")]
    paths = [path if path.suffix else Path(f"{path}.dta") for path in paths]
    if paths[0] == paths[1]:
        raise OptionError("survey() and census() name the same file. Give each its own.")
    if "boundaries" in call.options:
        paths.append(call.options.path("boundaries", host.folder))
        if paths[2].suffix.lower() != ".geojson" or paths[2] in paths[:2]:
            raise OptionError("boundaries() needs a file of its own, whose name ends in .geojson. Name one.")
    if "replace" not in call.options and (taken := [path for path in paths if path.exists()]):
        raise FileError(f"'{taken[0]}' already exists. Add the option replace, or choose another name.")
    country = synthetic_country(households=40_000, areas=60)
    survey = country.survey.assign(lnconsumption=np.log(country.survey["consumption"]))
    for frame, path in zip((survey, country.census), paths[:2], strict=True):
        water = frame["water"].cat
        labels = {"water": dict(enumerate(water.categories, start=1))}
        save_data(frame.assign(water=water.codes + 1), path, {}, labels)
        host.show(f"Wrote {len(frame):,} households to '{path}'.")
    for path in paths[2:]:
        with draft_of(path) as draft:
            draft.write_text(json.dumps(synthetic_boundaries(country)), encoding="utf-8")
            draft.replace(path)
        host.show(f"Wrote the municipalities' boundaries to '{path}'.")
    return Outcome()
