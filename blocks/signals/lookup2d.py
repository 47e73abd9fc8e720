import casadi as ca

from .. import Block, BlockError, Equations, Input, Numbers, Output, Signals, parameter
from ..fields import sized
from ..symbolic import dense
from ._interpolation import interpolate


class Lookup2d(Block):
    """A table of two inputs, read bilinearly. Beyond its edges, the edge values hold.

    Example:
        torque:
          type: lookup2d
          rows: [0, 100, 200]
          columns: [0, 1]
          values: [[0, 8], [0, 7], [0, 3]]
          inputs: {row: speed, column: throttle}
    """

    rows: Numbers = parameter("The input `row` at each row, rising. Repeat one for a jump.")
    columns: Numbers = parameter("The input `column` at each column, likewise.")
    values: Numbers = parameter("The output at each, row by row.")

    row = Input("Where to read down the table.", size=1)
    column = Input("Where to read across it.", size=1)
    output = Output("The value there.")

    def equations(self, s: Signals) -> Equations:
        rows, columns = ca.vec(dense(self.rows)), ca.vec(dense(self.columns))
        for name, points in (("rows", rows), ("columns", columns)):
            if points.numel() < 2:
                raise BlockError(f"a table needs two `{name}` or more", field=name)
        values = sized(self.values, (rows.numel(), columns.numel()), "values")
        across = interpolate(s, "rows", rows, values, s.row)
        return Equations(outputs={"output": interpolate(s, "columns", columns, across, s.column)})
