# ruff: noqa: C901, FBT001
# numba passes no keywords, and the nested loops of one kernel must stay in one function.
"""The compiled loops over an upper triangle that is stored by rows: row k has the positions starts[k] to starts[k + 1].

`columns` gives the column of each position. They rise within a row, so its diagonal entry comes first.
A supernode is a run of rows that share all columns to the right of it. Supernode s starts with row firsts[s].
"""

import numpy as np

from luqr.arithmetic.kernels.compiler import compiled


@compiled
def elimination_tree(lower_starts: np.ndarray, lower_columns: np.ndarray, parents: np.ndarray) -> None:
    """Find the parents in a symmetric pattern, given by the rows of its strictly lower triangle. A root has −1."""
    ancestors = np.full(len(parents), -1, np.int32)
    for j in range(len(parents)):
        parents[j] = -1
        for k in lower_columns[lower_starts[j] : lower_starts[j + 1]]:
            while k != -1 and k < j:
                above = ancestors[k]
                ancestors[k] = j
                if above == -1:
                    parents[k] = j
                k = above


@compiled
def trace_fill(
    lower_starts: np.ndarray,
    lower_columns: np.ndarray,
    parents: np.ndarray,
    ends: np.ndarray,
    heights: np.ndarray,
    columns: np.ndarray,
    most: int,
) -> None:
    """Append each j to the rows of column j of the fill, which lie on the paths from its own entries up to j.

    `heights` counts the entries of each column. If `columns` is empty, only count. Stop after `most` entries.
    """
    seen = np.full(len(parents), -1, np.int32)
    for j in range(len(parents)):
        seen[j] = j
        if len(columns):
            columns[ends[j]] = j
        ends[j] += 1
        height = 1
        for k in lower_columns[lower_starts[j] : lower_starts[j + 1]]:
            while seen[k] != j:
                seen[k] = j
                if len(columns):
                    columns[ends[k]] = j
                ends[k] += 1
                height += 1
                k = parents[k]
        heights[j] = height
        most -= height
        if most < 0:
            return


@compiled
def gather(
    starts: np.ndarray,
    columns: np.ndarray,
    own_starts: np.ndarray,
    own_columns: np.ndarray,
    own_values: np.ndarray,
    out: np.ndarray,
) -> None:
    """The entries of another matrix, which is stored by rows too, at these positions."""
    row = np.zeros(len(starts) - 1)
    for k in range(len(row)):
        for p in range(own_starts[k], own_starts[k + 1]):
            row[own_columns[p]] = own_values[p]
        for p in range(starts[k], starts[k + 1]):
            out[p] = row[columns[p]]
        for p in range(own_starts[k], own_starts[k + 1]):
            row[own_columns[p]] = 0.0


@compiled
def gram(
    starts: np.ndarray, columns: np.ndarray, firsts: np.ndarray, X: np.ndarray, Y: np.ndarray, out: np.ndarray
) -> None:
    """The upper triangle of XᵀY, row by row. Each supernode waits in a list for the next row that it adds to."""
    n = len(starts) - 1
    row = np.zeros(n)
    partial = np.empty(n)
    first_waiting = np.full(n, -1, np.int32)
    next_waiting = np.full(len(firsts) - 1, -1, np.int32)
    unused = np.empty(len(firsts) - 1, np.int32)  # how many columns of a supernode lie from here on
    for s in range(len(unused)):
        first_waiting[firsts[s]] = s
        unused[s] = starts[firsts[s] + 1] - starts[firsts[s]]
    for i in range(n):
        s = first_waiting[i]
        while s != -1:
            length = unused[s]
            last = min(firsts[s + 1], i + 1)
            partial[:length] = 0.0
            k = firsts[s]
            while k + 4 <= last:
                p0, p1 = starts[k + 1] - length, starts[k + 2] - length
                p2, p3 = starts[k + 3] - length, starts[k + 4] - length
                x0, x1, x2, x3 = X[p0], X[p1], X[p2], X[p3]
                y0, y1, y2, y3 = Y[p0:], Y[p1:], Y[p2:], Y[p3:]
                for q in range(length):
                    partial[q] += x0 * y0[q] + x1 * y1[q] + x2 * y2[q] + x3 * y3[q]
                k += 4
            for rest in range(k, last):
                p0 = starts[rest + 1] - length
                x0, y0 = X[p0], Y[p0:]
                for q in range(length):
                    partial[q] += x0 * y0[q]
            targets = columns[starts[last] - length : starts[last]]
            for q in range(length):
                row[np.uint32(targets[q])] += partial[q]
            following = next_waiting[s]
            if length > 1:
                unused[s] = length - 1
                next_waiting[s] = first_waiting[targets[1]]
                first_waiting[targets[1]] = s
            s = following
        for p in range(starts[i], starts[i + 1]):
            out[p] = row[columns[p]]
            row[columns[p]] = 0.0


@compiled
def solve(starts: np.ndarray, columns: np.ndarray, V: np.ndarray, x: np.ndarray) -> None:
    """Replace x by V⁻¹x."""
    for k in range(len(x) - 1, -1, -1):
        total = x[k]
        for p in range(np.uint32(starts[k] + 1), np.uint32(starts[k + 1])):
            total -= V[p] * x[np.uint32(columns[p])]
        x[k] = total / V[starts[k]]


@compiled
def solve_transposed(starts: np.ndarray, columns: np.ndarray, V: np.ndarray, x: np.ndarray) -> None:
    """Replace x by V⁻ᵀx."""
    for k in range(len(x)):
        found = x[k] / V[starts[k]]
        x[k] = found
        for p in range(np.uint32(starts[k] + 1), np.uint32(starts[k + 1])):
            x[np.uint32(columns[p])] -= V[p] * found


@compiled
def lost_squares(
    columns: np.ndarray, V: np.ndarray, C: np.ndarray, errors: np.ndarray, below_only: bool, out: np.ndarray
) -> None:
    """Write Σ_{m≥k} v_mj² − c_mj² in position (k, j), plus errors[j] times the same sum of absolute values.

    With `below_only`, the sums are over m > k.
    """
    sums = np.zeros(len(errors))
    sizes = np.zeros(len(errors))
    for p in range(len(out) - 1, -1, -1):
        j = columns[p]
        before = sums[j] + errors[j] * sizes[j]
        term = (V[p] - C[p]) * (V[p] + C[p])
        sums[j] += term
        sizes[j] += abs(term)
        out[p] = before if below_only else sums[j] + errors[j] * sizes[j]


@compiled
def takahashi(
    starts: np.ndarray, columns: np.ndarray, firsts: np.ndarray, R: np.ndarray, Z: np.ndarray, sizes: np.ndarray
) -> None:
    """Z = (RᵀR)⁻¹ at these positions, from ut(RZ) = diag(1/r_kk) (Takahashi). `sizes` gets |R||Z| there."""
    longest = np.int64(np.diff(starts).max())
    space = np.empty(longest * longest)
    for s in range(len(firsts) - 2, -1, -1):
        own = columns[starts[firsts[s]] : starts[firsts[s] + 1]]
        order, width = len(own), firsts[s + 1] - firsts[s]
        block = space[: order * order].reshape(order, order)  # Z[own][:, own]
        for a in range(width, order):
            p = starts[own[a]]
            for b in range(a, order):
                while columns[p] != own[b]:
                    p += 1
                block[a, b] = block[b, a] = Z[p]
        for a in range(width - 1, -1, -1):
            start, length = starts[own[a]], order - a - 1
            r, z, size = R[start + 1 :], Z[start + 1 :], sizes[start + 1 :]
            z[:length] = 0.0
            size[:length] = 0.0
            for m in range(length):
                factor, known = r[m], block[a + 1 + m, a + 1 :]
                for b in range(length):
                    term = factor * known[b]
                    z[b] -= term
                    size[b] += abs(term)
            pivot = R[start]
            total = total_size = 1 / pivot
            for b in range(length):
                size[b] += abs(z[b])
                z[b] /= pivot
                block[a, a + 1 + b] = block[a + 1 + b, a] = z[b]
                total -= r[b] * z[b]
                total_size = abs(total_size) + abs(r[b] * z[b])
            Z[start] = block[a, a] = total / pivot
            sizes[start] = 2 * abs(total_size)
