from pathlib import Path

R = 3.0
S = 2.0
factor = float(Path("factor.txt").read_text())
print("load", S)
if S > 3.2:
    raise SystemExit("too heavy")
reserve = factor * R - S
