"""A linear space-time block code."""

import hashlib
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stbc.arrays import Array, power, scatter
from stbc.codes import coupling, dispersion, display, gram, notation
from stbc.codes.forms import Forms
from stbc.codes.terms import Terms
from stbc.errors import StbcError


class Code:
    """A p × n matrix X, linear in k symbols and their conjugates. Rows are time slots.

    Make one with `stbc.code`, `Code.from_text` or `Code.from_dispersion`. Two codes are equal
    when their matrices are.

    >>> code = Code.from_text("[s1 s2; -s2* s1*]")
    >>> code.p, code.n, code.k, code.is_orthogonal
    (2, 2, 2, True)
    >>> code.encode([1, 1j]).tolist() == [[1, 1j], [1j, 1]]
    True
    """

    def __init__(self, terms: Terms, name: str, family: str = "") -> None:
        self._terms = terms
        self.name = name
        self.family = family
        """`dr` for dr:8 and so on; empty for a user's code."""

    @classmethod
    def from_text(cls, text: str, name: str = "custom") -> Self:
        """Read a matrix typed in LaTeX, MATLAB, NumPy, CSV, JSON or plain columns."""
        return cls(notation.read(text), name)

    @classmethod
    def from_dispersion(
        cls, A: ArrayLike, B: ArrayLike | None = None, name: str = "custom"
    ) -> Self:
        """X = Σ Re(zᵢ) A[i] + j Im(zᵢ) B[i], from arrays of shape (k, p, n). B defaults to A."""
        return cls(dispersion.read(A, A if B is None else B), name)

    @property
    def p(self) -> int:
        """Time slots: the decoding delay."""
        return self._terms.p

    @property
    def n(self) -> int:
        """Transmit antennas."""
        return self._terms.n

    @property
    def k(self) -> int:
        """Symbols in a block."""
        return self._terms.k

    @property
    def rate(self) -> Fraction:
        """Symbols per slot."""
        return Fraction(self.k, self.p)

    @property
    def share_of_zeros(self) -> Fraction:
        return 1 - Fraction(self._terms.non_zero, self.p * self.n)

    @property
    def is_orthogonal(self) -> bool:
        """Whether XᴴX = gain · Σ|z|² · I, decided exactly. See also `is_real`."""
        return self._orthogonal_for_complex or self._orthogonal_for_real

    @property
    def is_real(self) -> bool:
        """Whether the code has no conjugate and is orthogonal for real symbols only: `rod:n`."""
        return self.is_orthogonal and not self._orthogonal_for_complex

    @cached_property
    def _orthogonal_for_complex(self) -> bool:
        return not any(gram.faults(self._terms, real=False))

    @cached_property
    def _orthogonal_for_real(self) -> bool:
        # Conjugates show that complex symbols are meant. Counting such a matrix as a real design
        # would hide the commonest typo, a lost star.
        return not self._terms.conjugated.any() and not any(gram.faults(self._terms, real=True))

    @cached_property
    def gain(self) -> float:
        """The constant in XᴴX = gain · Σ|z|² · I of an orthogonal code: 2 for TJC and DR."""
        self._require_orthogonal("has no gain")
        return float(power(self.encode(np.arange(self.k) == 0)).sum() / self.n)

    @property
    def groups(self) -> list[list[int]]:
        """The real coordinates that decode together: 2i is Re z[i], and 2i + 1 is Im z[i]."""
        if self.is_orthogonal:
            return [[a] for a in range(0, 2 * self.k, 2 if self.is_real else 1)]
        edges = self._coupling
        return [group.tolist() for group in coupling.connected(2 * self.k, edges.a, edges.b)]

    def encode(self, z: ArrayLike) -> Array:
        """The matrix as printed, without power scaling: (..., k) -> (..., p, n)."""
        z = np.asarray(z, complex)
        if z.shape[-1:] != (self.k,):
            raise StbcError(f"z has shape {z.shape}. Give {self.name} shape (..., {self.k}).")
        return self._terms.evaluate(z)

    def combine(self, y: ArrayLike, h: ArrayLike) -> Array:
        """The linear estimate of the symbols: (..., p, rx), (..., n, rx) -> (..., k).

        Without noise, `combine(encode(z) @ h, h)` is z.
        """
        self._require_orthogonal("has no linear combiner. Use stbc.Link(code, detector='ml')")
        h = np.asarray(h)
        estimate: Array = self._match(y, h) / (self.gain * power(h).sum((-2, -1))[..., None])
        return estimate.real if self.is_real else estimate

    def transposed(self) -> "Code":
        """The code with rows and columns swapped, for a matrix printed with antennas in rows."""
        return Code(self._terms.transposed(), f"{self.name} transposed")

    def to_text(self, format: str = "text") -> str:
        """The matrix as `text`, `latex`, `matlab` or `json`. `from_text` reads each back."""
        return notation.write(self._terms, format, "x" if self.family == "rod" else "z")

    def _match(self, y: ArrayLike, h: ArrayLike) -> Array:
        """The matched filter: ⟨∂(XH)/∂Re z, Y⟩ + j⟨∂(XH)/∂Im z, Y⟩, of shape (..., k)."""
        y, h, t = np.asarray(y), np.asarray(h), self._terms
        if h.ndim < 2 or h.shape[-2] != self.n or y.shape[-2:] != (self.p, h.shape[-1]):
            raise StbcError(
                f"y has shape {y.shape} and h has {h.shape}. "
                f"Give {self.name} shapes (..., {self.p}, rx) and (..., {self.n}, rx)."
            )
        order = np.argsort(t.symbol, kind="stable")
        inner = (y @ h.conj().swapaxes(-1, -2))[..., t.row[order], t.column[order]]
        each = inner * t.coefficient[order].conj()
        return scatter(np.where(t.conjugated[order], each.conj(), each), t.symbol[order], self.k)

    def _require_orthogonal(self, consequence: str) -> None:
        if not self.is_orthogonal:
            raise StbcError(f"{self.name} is not orthogonal, so it {consequence}.")

    @cached_property
    def _forms(self) -> Forms:
        return Forms.of(self._terms)

    @cached_property
    def _coupling(self) -> coupling.Coupling:
        return coupling.coupling(self._terms)

    @cached_property
    def _fingerprint(self) -> str:
        t = self._terms
        digest = hashlib.sha256(f"{t.p} {t.n} {t.k}".encode())
        digest.update(np.array([t.place, t.symbol, t.conjugated], "<i8").tobytes())
        digest.update((t.coefficient + 0).astype("<c16").tobytes())
        return digest.hexdigest()[:32]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._fingerprint == other._fingerprint

    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __repr__(self) -> str:
        return f"<Code {self.name} [{self.p}, {self.n}, {self.k}]>"

    def __str__(self) -> str:
        return self.to_text()

    def _repr_latex_(self) -> str | None:
        if not display.is_small(self._terms):
            return None
        return self.to_text("latex").replace(r"\[", "$$").replace(r"\]", "$$")

    def _repr_png_(self) -> bytes | None:
        return None if display.is_small(self._terms) else display.picture(self._terms, self.name)
