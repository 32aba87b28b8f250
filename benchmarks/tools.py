"""Each case in each tool's own terms. A tool returns its fastest time and one flat answer.

The answer is the estimates, variable by variable, then their variances; or the semivariances, direction by
direction, then their numbers of pairs.
"""

import itertools
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from cases import PLAIN, Case

from helpers import spatial

RUNS, ENOUGH_SECONDS, TOO_MANY_SECONDS = 5, 10, 60
Timed = tuple[float, np.ndarray]


class NotRun(Exception):
    """The tool does not offer this work, or cannot hold it in memory."""


def fastest(work: Callable[[], object]) -> Timed:
    seconds: list[float] = []
    while len(seconds) < RUNS and sum(seconds) < ENOUGH_SECONDS:
        began = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - began)
    return min(seconds), np.ravel(answer)


def quadrat(case: Case) -> Timed:
    def variogram() -> object:
        found = spatial.variogram(case.coords, case.values, case.edges, azimuth=case.azimuths or [None])
        return [[each.gamma for each in found], [each.pairs for each in found]]

    def krige() -> object:
        found = spatial.krige(
            case.coords, case.values, case.targets, case.model, case.neighbors, case.block, 4, progress=False
        )
        return [found.estimate.T, found.variance.T]

    def cross_validate() -> object:
        found = spatial.cross_validate(case.coords, case.values, case.model)
        return [found.estimate, found.variance]

    return fastest({"variogram": variogram, "krige": krige, "cross_validate": cross_validate}[case.task])


def gstat(case: Case) -> Timed:
    variables = case.values[0].size
    settings = {
        "task": [f'"{case.task}"'],
        "variables": [variables],
        "nmax": [case.neighbors or "Inf"],
        "block": [case.block or 0],
        "edges": case.edges,
        "azimuths": case.azimuths,
        "runs": [RUNS],
        "enough_seconds": [ENOUGH_SECONDS],
    }
    parts = [
        {"i": i + 1, "j": j + 1, "sill": np.atleast_2d(part.sill)[i, j], "shape": type(part).__name__[:3]}
        | {"range": part.range / (3 if isinstance(part, spatial.Exponential) else 1)}
        | {"azimuth": part.azimuth, "ratio": part.ratio}
        for i, j in itertools.combinations_with_replacement(range(variables), 2)
        for part in case.model.structures
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for array in ("coords", "values", "targets"):
            getattr(case, array).tofile(folder / array)
        pd.DataFrame(parts).to_csv(folder / "model.csv", index=False)
        lines = (f"{key} <- c({', '.join(map(str, value))})\n" for key, value in settings.items())
        (folder / "case.R").write_text("".join(lines))
        command = ["Rscript", str(Path(__file__).with_name("gstat.R")), name]
        subprocess.run(command, check=True, timeout=TOO_MANY_SECONDS)
        return np.fromfile(folder / "seconds").min(), np.fromfile(folder / "answer")


def _require_plain_global_kriging(case: Case) -> None:
    if case.task != "krige" or case.model != PLAIN or case.block or case.neighbors:
        raise NotRun


def pykrige(case: Case) -> Timed:
    from pykrige import OrdinaryKriging

    # Its moving window still builds the matrix of all the data, 20 GB for 50,000.
    _require_plain_global_kriging(case)
    nugget, structure = case.model.structures
    parameters = {"psill": structure.sill, "range": structure.range, "nugget": nugget.sill}
    return fastest(
        lambda: OrdinaryKriging(*case.coords.T, case.values, "spherical", parameters).execute(
            "points", *case.targets.T
        )
    )


def gstools(case: Case) -> Timed:
    import gstools as gs

    if case.task == "variogram":
        directions = {}
        if case.azimuths:
            angles = np.radians(case.azimuths)
            directions = {"direction": np.c_[np.sin(angles), np.cos(angles)], "angles_tol": np.pi / 8}
        return fastest(
            lambda: gs.vario_estimate(
                case.coords.T, case.values, case.edges, return_counts=True, **directions
            )[1:]
        )
    _require_plain_global_kriging(case)
    nugget, structure = case.model.structures
    model = gs.Spherical(dim=2, var=structure.sill, len_scale=structure.range, nugget=nugget.sill)
    return fastest(
        lambda: gs.krige.Ordinary(model, case.coords.T, case.values, exact=True)(
            case.targets.T, chunk_size=5000
        )
    )


def gstlearn(case: Case) -> Timed:
    import gstlearn as gl

    def table(coords: np.ndarray, values: np.ndarray | None = None) -> object:
        db = gl.Db()
        db["x"], db["y"] = coords.T.copy()
        db.setLocators(["x", "y"], gl.ELoc.X)
        for at, column in enumerate(() if values is None else values.reshape(len(coords), -1).T):
            db[f"value{at}"] = column.copy()
            db.setLocator(f"value{at}", gl.ELoc.Z, at)
        return db

    if case.azimuths:
        raise NotRun  # On a grid it pairs nodes along lines only, with no angular tolerance.
    gl.OptCustom.define("ompthreads", 2)
    variables = case.values[0].size
    model = gl.Model(variables, 2)
    for part in case.model.structures:
        model.addCovFromParam(
            gl.ECov.fromKey(type(part).__name__.upper()),
            # gstlearn's practical range is 2.996 scales, not 3, so it is given the scale.
            ranges=np.array([1, part.ratio])
            * (part.range or 1)
            / (3 if isinstance(part, spatial.Exponential) else 1),
            sills=np.atleast_2d(part.sill).copy(),
            angles=[90 - part.azimuth, 0],
            flagRange=False,
        )
    model.setDriftIRF(0)

    def variogram() -> object:
        direction = gl.DirParam.create(len(case.edges) - 1, breaks=case.edges)
        parameters = gl.VarioParam()
        parameters.addDir(direction)
        found = gl.Vario.computeFromDb(parameters, table(case.coords, case.values))
        return [found.getGgVec(), found.getSwVec()]

    def krige() -> object:
        data, targets, options = table(case.coords, case.values), table(case.targets), gl.KrigOpt()
        search = gl.NeighUnique()
        if case.neighbors:
            search = gl.NeighMoving.create(nmaxi=case.neighbors, radius=1e4, useBallTree=True)
        if case.block:
            side = round(len(case.targets) ** 0.5)
            targets = gl.DbGrid.create([side, side], [case.block] * 2, case.targets[0])
            options.setOptionCalcul(gl.EKrigOpt.BLOCK, [4, 4])
        gl.kriging(data, targets, model, search, krigopt=options)
        columns = [[f"Kriging.value{at}.{end}" for at in range(variables)] for end in ("estim", "stdev")]
        return [[targets[name] ** power for name in names] for power, names in enumerate(columns, start=1)]

    def cross_validate() -> object:
        data = table(case.coords, case.values)
        gl.xvalid(data, model, gl.NeighUnique(), flag_xvalid_est=-1, flag_xvalid_std=-1)
        return [data["*estim"], data["*stdev"] ** 2]

    return fastest({"variogram": variogram, "krige": krige, "cross_validate": cross_validate}[case.task])


TOOLS = {"Quadrat": quadrat, "gstat": gstat, "PyKrige": pykrige, "GSTools": gstools, "gstlearn": gstlearn}
