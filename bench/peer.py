"""The SciPy peer: peer.py TASK DIR SECONDS reads DIR/plant.npz, prints the median
seconds of one run, and leaves its result in DIR/result.npz."""
import sys
import time

import numpy as np
from scipy.linalg import solve_continuous_are
from scipy.linalg.lapack import dgees, dtrsyl

task, folder, window = sys.argv[1], sys.argv[2], float(sys.argv[3])
plant = np.load(folder + "/plant.npz")
A, B = plant["A"], plant["B"]
n, m = B.shape
Q, R, Sx = (plant[name] if name in plant else np.eye(size) for name, size in (("Q", n), ("R", m), ("Sx", n)))
select = lambda re, im: None
lwork = int(dgees(select, A, lwork=-1)[-2][0])


def evaluate(K):
    """J, its gradient and P, from one Schur form and two triangular solves."""
    T, _, real, _, U, _, _ = dgees(select, A - B @ K, lwork=lwork, overwrite_a=True)
    if real.max() >= 0:
        return np.inf, None, None
    RK = R @ K
    P = U @ dtrsyl(T, T, U.T @ (Q + K.T @ RK) @ -U, trana="T")[0] @ U.T
    L = U @ dtrsyl(T, T, U.T @ Sx @ -U, tranb="T")[0] @ U.T
    return np.vdot(P, Sx), 2 * (RK - B.T @ P) @ L, P


def riccati():
    return solve_continuous_are(A, B, Q, R)


if task == "evaluate":
    gain = np.load(folder + "/gain.npz")["K"]
other, product = A.copy(), A.copy()
run = {
    "evaluate": lambda: evaluate(gain)[2],
    "multiply": lambda: np.matmul(A, other, out=product),
    "riccati": riccati,
}[task]
np.savez(folder + "/result.npz", K=run())
times, began = [], time.perf_counter()
while time.perf_counter() - began < window:
    start = time.perf_counter()
    run()
    times.append(time.perf_counter() - start)
print(np.median(times))
