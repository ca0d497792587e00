"""gEconpy's side of the comparison. It runs in gEconpy's own environment, on the folder that `peers` prepares."""

import json
import sys
import time
from pathlib import Path

STARTED = time.perf_counter()


def main(folder: Path) -> None:
    import gEconpy
    import numpy as np
    import pandas as pd
    import pymc as pm

    point = json.loads((folder / "point.json").read_text())
    # The .gcn file is in deviations from the steady state.
    data = pd.read_csv(folder / "deviations.csv", index_col=0, parse_dates=True).asfreq("QS")
    system = gEconpy.statespace_from_gcn(str(Path(__file__).with_name("smets_wouters.gcn")), verbose=False)
    calibrated = ["delta", "g_y", "phi_w", "curv_p", "curv_w"]
    system.configure(list(data), solver="cycle_reduction", tol=1e-10, verbose=False, constant_params=calibrated)
    with pm.Model(coords=system.coords) as model:
        for name in system.param_names:
            pm.Normal(name, point[name.replace("sigma_e_", "sigma_")], 1)
        system.build_statespace_graph(data, add_norm_check=False)
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    start = np.array(list(model.initial_point().values()), float)
    logp = float(function(start)[0])
    start_up = time.perf_counter() - STARTED
    ticks = [time.perf_counter()]
    for _ in range(100):
        function(start)
        ticks.append(time.perf_counter())
    log_likelihood = logp + len(start) * np.log(2 * np.pi) / 2
    print(json.dumps({"log_likelihood": log_likelihood, "start_up": start_up, "gradient": np.median(np.diff(ticks))}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
