"""A table as a folder of Parquet files, all of which have all its columns."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from aco_ray.results import files
from aco_ray.results.schema import as_table, combine
from aco_ray.settings import PARAMS

FULL_TABLE_BYTES = 4 * 2**20  # in memory; it bounds the cost of a flush


class Table:
    """The newest file grows by being replaced, so that files stay few."""

    _file: Path  # the newest
    _rows: pa.Table  # those in it

    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        self.folder = folder
        self.schema = schema
        self._start_file()

    def append(self, rows: list[Any]) -> Path:
        """Write rows, and return the file that holds them."""
        file = self._file
        if rows:
            grown = pa.concat_tables([self._rows, as_table(rows, self.schema)]).combine_chunks()
            try:
                files.write_file(file, grown)
            except PermissionError:  # Windows replaces no file that a reader keeps open
                if not len(self._rows):
                    raise
                self._start_file()
                return self.append(rows)
            self._rows = grown
            if grown.nbytes >= FULL_TABLE_BYTES:
                self._start_file()
        return file

    def drop(self, file: Path, run_ids: list[str]) -> None:
        rows = files.read_file(file)
        kept = rows.filter(pc.invert(pc.is_in(rows["run_id"], pa.array(run_ids, pa.string()))))
        files.write_file(file, kept)
        if file == self._file:
            self._rows = kept

    def widen(self, schema: pa.Schema) -> None:
        """Give every file these columns, before any row has a value in a new one.

        pandas takes its columns from the first file. That one is replaced first, so after a crash
        at any moment pandas shows every column, with nulls for the files that lack it.
        """
        for file in files.parquet_files(self.folder):
            if _lacks_part_of(schema, file):
                files.write_file(file, combine([files.read_file(file)], schema))
        self.schema, self._rows = schema, combine([self._rows], schema)

    def _start_file(self) -> None:
        self._file = files.new_file(self.folder)
        self._rows = self.schema.empty_table()


def _lacks_part_of(schema: pa.Schema, file: Path) -> bool:
    if not set(schema.names) <= set(files.column_names(file)):
        return True
    params = [name for name in schema.names if name.startswith(PARAMS)]
    return any(field not in schema for field in files.read_file(file, params).schema)
