#!/bin/sh
# Trains the embedded checkpoints. Run it with: go generate ./checkpoints
# Keep a new network only if it scores as well as the old one, and update docs/results.md.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/sparselqr" ../cmd/sparselqr

go run ../bench/general trained/general.json

# The seed is one that nobody will pick for a test set.
"$work/sparselqr" dataset multiagent --samples 1000 --noise 0.1 --seed 1000003 --out "$work/data.npz"
for network in ista-10 ista-20 ista-30 fista-10 fista-20 fista-30 metric-10; do
	arch=${network%-*} layers=${network#*-} resume=--resume
	[ "$layers" -gt 10 ] || resume=
	"$work/sparselqr" train "$work/data.npz" --arch "$arch" --layers "$layers" --steps 600 --out "$work/$arch.json" $resume
	cp "$work/$arch.json" "trained/multiagent-$network.json"
done
