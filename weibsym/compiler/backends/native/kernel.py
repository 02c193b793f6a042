"""The assembly of one loop over rows, with every operation of a function and its sums fused in.

The kernel takes the address of a table of 64-bit words: the number of points, the number of rows,
and the addresses of the points' samples, of their numbers and of their sums. Then, for each array
that it reads or writes, come its address and the count of floats from one sample to the next.
"""

from dataclasses import dataclass
from functools import partial

from weibsym.compiler.backends.native.flow import Flow, assembled
from weibsym.compiler.backends.native.lanes import INTEGERS, Lanes
from weibsym.compiler.backends.numpy_source import ArrayFunction

_RUN = 2048  # rows that are summed apart, so that a long sum's rounding grows slowly


@dataclass(frozen=True)
class Body:
    """`function` takes arrays, a row of ones, and numbers.

    It returns the two factors of each sum in turn, and then the arrays to be written.
    """

    function: ArrayFunction
    arrays: int
    numbers: int
    sums: int
    written: int


def assembly(body: Body, width: int) -> str | None:
    """For at least `width` rows and one point. None if the function has no native form."""
    return assembled(partial(_write, body), width)


def _write(body: Body, flow: Flow) -> None:
    listing, value, width = flow.listing, flow.value, flow.listing.width
    points, rows = flow.word(0), flow.word(1)
    samples, numbers, totals = (flow.word(i, "ptr") for i in (2, 3, 4))
    places = range(5, 5 + 2 * (body.arrays + body.written), 2)
    arrays = [(flow.word(i, "ptr"), flow.word(i + 1)) for i in places]
    last, zeros = value(f"sub i64 {rows}, {width}"), [0.0] * body.sums

    point, _ = flow.open("point", "0", [])
    sample = value(f"load i64, ptr {flow.at(samples, point)}")
    starts = [flow.at(first, sample, step) for first, step in arrays]
    places_given = (flow.at(flow.at(numbers, point), points, i) for i in range(body.numbers))
    own = [listing.splat(value(f"load double, ptr {place}")) for place in places_given]
    run, wholes = flow.open("run", "0", zeros)
    end = flow.least(value(f"add i64 {run}, {_RUN}"), rows)
    row, parts = flow.open("row", run, zeros)
    # The last vector is moved back to end with the rows, and its repeated lanes are not summed.
    at = flow.least(row, last)
    order = Lanes(listing, f"<{', '.join(f'i64 {i}' for i in range(width))}>", INTEGERS)
    is_new = order >= listing.splat(value(f"sub i64 {row}, {at}"), INTEGERS)
    cells = [flow.at(start, at) for start in starts]
    columns = map(flow.load, cells[: body.arrays])
    found = [*map(listing.operand, body.function(*columns, listing.operand(1.0), *own))]
    for cell, result in zip(cells[body.arrays :], found[2 * body.sums :], strict=True):
        flow.store(cell, result)
    parts = [is_new.where(found[2 * i].fma(found[2 * i + 1], p), p) for i, p in enumerate(parts)]
    flow.close("row", width, end, parts)
    wholes = [whole + part for whole, part in zip(wholes, parts, strict=True)]
    flow.close("run", _RUN, rows, wholes)
    for i, whole in enumerate(wholes):
        place = flow.at(flow.at(totals, point), points, i)
        listing.lines.append(f"store double {_across_lanes(whole)}, ptr {place}")
    flow.close("point", 1, points, [])


def _across_lanes(lanes: Lanes) -> str:
    """Their sum, by halves."""
    listing, width = lanes.listing, lanes.listing.width
    for level in range(1, width.bit_length()):
        partners = ", ".join(f"i32 {i ^ (width >> level)}" for i in range(width))
        mask = f"{listing.vector('i32')} <{partners}>"
        lanes = lanes + listing.lanes(
            f"shufflevector {lanes.typed}, {listing.floats} poison, {mask}"
        )
    return listing.value(f"extractelement {lanes.typed}, i32 0")
