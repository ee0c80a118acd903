#!/usr/bin/env bash
# Makes the figures that the docs show. It takes about ten minutes on two cores.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go run ./cmd/gantrain -algo second -steps 12000 -out "$work"
go run ./experiments violin -full -out "$work"
go run ./experiments gan -full -out "$work"
cp "$work"/{density,violin,gan}.png docs/
