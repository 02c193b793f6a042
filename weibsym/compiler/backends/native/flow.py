"""Loops and addresses in the assembly of a kernel, which takes a table of 64-bit words."""

from collections.abc import Callable, Sequence

from weibsym.compiler.backends.native.functions import RULES
from weibsym.compiler.backends.native.lanes import FLOATS, Lanes, Listing, NotCoveredError, Operand


class Flow:
    """Every loop runs at least once, so what it computes is at hand after it."""

    def __init__(self, listing: Listing) -> None:
        self.listing, self.value, self._block = listing, listing.value, "entry"

    def word(self, index: int, kind: str = "i64") -> str:
        return self.value(f"load {kind}, ptr {self.at('%table', index)}")

    def at(self, address: str, words: str | int, times: str | int = 1) -> str:
        offset = words if times == 1 else self.value(f"mul i64 {words}, {times}")
        return self.value(f"getelementptr i64, ptr {address}, i64 {offset}")

    def least(self, a: str, b: str) -> str:
        return self.value(f"select i1 {self.value(f'icmp slt i64 {a}, {b}')}, i64 {a}, i64 {b}")

    def load(self, address: str) -> Lanes:
        return self.listing.lanes(f"load {self.listing.floats}, ptr {address}, align 8")

    def store(self, address: str, lanes: Operand) -> None:
        typed = self.listing.operand(lanes).typed
        self.listing.lines.append(f"store {typed}, ptr {address}, align 8")

    def open(self, loop: str, first: str, starts: Sequence[Operand]) -> tuple[str, list[Lanes]]:
        """Begin a loop. It gives the index, and the values that are carried from turn to turn."""
        listing, before, self._block = self.listing, self._block, loop
        carried = [Lanes(listing, f"%{loop}.carried{i}", FLOATS) for i in range(len(starts))]
        pairs = [(f"%{loop}.index", "i64", first)]
        pairs += [
            (own.name, listing.floats, listing.operand(start).name)
            for own, start in zip(carried, starts, strict=True)
        ]
        listing.lines += [f"br label %{loop}", f"{loop}:"]
        for name, kind, start in pairs:
            listing.lines.append(
                f"{name} = phi {kind} [{start}, %{before}], [{name}.next, %{loop}.end]"
            )
        return f"%{loop}.index", carried

    def close(
        self, loop: str, step: int, end: str | int, carried: Sequence[Lanes], unless: str = "false"
    ) -> None:
        """Go round again if the index is short of the `end`, `unless` a flag is set."""
        self._block, floats = f"{loop}.done", self.listing.floats
        self.listing.lines += [
            f"br label %{loop}.end",
            f"{loop}.end:",
            *(
                f"%{loop}.carried{i}.next = bitcast {c.typed} to {floats}"
                for i, c in enumerate(carried)
            ),
            f"%{loop}.index.next = add i64 %{loop}.index, {step}",
            f"%{loop}.short = icmp slt i64 %{loop}.index.next, {end}",
            f"%{loop}.more = select i1 {unless}, i1 false, i1 %{loop}.short",
            f"br i1 %{loop}.more, label %{loop}, label %{self._block}",
            f"{self._block}:",
        ]


def assembled(write: Callable[[Flow], None], width: int) -> str | None:
    """The kernel that `write` writes, or None if some of it has no native form."""
    listing = Listing(RULES, width)
    try:
        write(Flow(listing))
    # Python's own errors come from code that takes a vector for a real array.
    except (NotCoveredError, TypeError, ValueError):
        return None
    head = 'define void @kernel(ptr %table) "min-legal-vector-width"="512" {'
    return "\n".join([*listing.declarations, head, "entry:", *listing.lines, "ret void", "}"])
