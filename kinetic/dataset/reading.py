"""Opening a dataset, and making sure that a lazy one still reads what was opened."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from xarray.backends.zarr import ZarrArrayWrapper
from zarr.storage import LocalStore

from kinetic.errors import KineticError
from kinetic.store.inventory import noted_damage

# An attribute of every variable. An open Zarr array remembers it, whatever becomes of the
# dataset's own attributes in a calculation.
STAMP = "fingerprint"


def open_portable(path: Path, *, lazy: bool) -> xr.Dataset:
    """The dataset in a form that xarray can save in any format, and any reader can then read."""
    dataset = xr.open_zarr(path) if lazy else xr.open_zarr(path, chunks=None).load()
    # Format 3 and netCDF take neither format 2's codecs nor NumPy's variable-width strings.
    texts = {name: values for name, values in dataset.coords.items() if values.dtype.kind in "OTU"}
    dataset = dataset.assign_coords(
        {name: (text.dims, np.array(text, object), text.attrs) for name, text in texts.items()}
    )
    for variable in dataset.variables.values():
        variable.encoding = {"write_empty_chunks": True}
    return dataset


def check_still_readable(dataset: xr.Dataset) -> None:
    """Refuse a dataset whose unread values would come from a replaced or damaged store."""
    stores = {
        (str(array.store_path).rpartition("/")[0], array.attrs.get(STAMP)): array
        for variable in dataset.variables.values()
        for array in _arrays_behind(variable._data)
    }
    for (address, stamp), array in stores.items():
        place = address.removeprefix("file://")
        if isinstance(array.store, LocalStore) and (damage := noted_damage(Path(place))):
            raise KineticError(
                f"{place} is damaged: {damage}; run the sweep again, which rebuilds it from the "
                "stored runs"
            )
        try:
            now = zarr.open_array(
                array.store_path, mode="r", zarr_format=array.metadata.zarr_format
            )
        except FileNotFoundError:
            now = None
        if now is None or now.attrs.get(STAMP) != stamp:
            raise KineticError(
                f"{place}: was replaced or removed after it was opened, so its values no longer "
                "belong to these coordinates; open it again with xarray.open_zarr"
            )


def _arrays_behind(data: Any) -> Iterator[zarr.Array]:
    """The Zarr arrays that lazy data has yet to read. xarray has no public way to ask."""
    if isinstance(data, ZarrArrayWrapper):
        yield data.get_array()
    elif hasattr(data, "dask"):
        for name, layer in data.dask.layers.items():
            # A source has a layer of its own or, with `inline_array`, is an argument in one.
            inlined = (argument for argument, _ in getattr(layer, "indices", ()))
            for source in layer.values() if name.startswith("original-") else inlined:
                yield from _arrays_behind(getattr(source, "value", source))
    elif type(data).__module__.startswith("xarray.") and hasattr(data, "array"):
        yield from _arrays_behind(data.array)
