#!/usr/bin/env bash
# Makes the figures that the docs show. It takes about ten minutes on two cores.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go run ./cmd/gantrain -algo second -steps 12000 -out "$work"
go run ./cmd/gantrain -data ring8 -out "$work/ring8"
go run ./cmd/gantrain -data grid25 -steps 30000 -out "$work/grid25"
go run ./experiments violin -full -out "$work"
go run ./experiments gan -full -out "$work"
go run ./examples/pursuit -out "$work/pursuit.png"
# Debian's package dataset-fashion-mnist has this file.
go run ./cmd/gantrain -data /usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz -seed 1 -out "$work/fashion"
go run ./cmd/gantrain sample -n 144 -seed 1 -overwrite -out docs/fashion.png "$work/fashion"
cp "$work"/{density,violin,gan,pursuit}.png docs/
for data in ring8 grid25; do cp "$work/$data/density.png" "docs/$data.png"; done
