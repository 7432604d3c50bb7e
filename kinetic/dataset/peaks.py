"""Each run's peak and extinction, read from its samples."""

import numpy as np

from kinetic.engine.variables import Variable
from kinetic.model.definition import Model
from kinetic.regimes.series import burden_of

PEAK_NAMES = {
    "peak_burden": "peak burden",
    "peak_time": "time of the peak burden",
    "extinction_time": "extinction time",
}


def peak_variables(model: Model, times: np.ndarray, records: np.ndarray) -> dict[str, Variable]:
    burden = burden_of(model, records)
    peak = np.fmax.reduce(burden, axis=-1)
    first_at_peak = (burden == peak[..., None]).argmax(axis=-1)
    # NaN is not zero, so a run that stopped or was not made has no zeros at its end.
    final_zeros = np.logical_and.accumulate(burden[..., ::-1] == 0, axis=-1).sum(axis=-1)
    found = {
        "peak_burden": peak,
        "peak_time": np.where(np.isnan(peak), np.nan, times[first_at_peak]),
        "extinction_time": np.where(final_zeros > 0, times[-final_zeros], np.nan),
    }
    return {
        model.free_name(name): ((), values, {"long_name": PEAK_NAMES[name]})
        for name, values in found.items()
    }
