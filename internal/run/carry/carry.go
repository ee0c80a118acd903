// Package carry fits the optimizer's state in an earlier release's file to today's rule.
package carry

import (
	"maps"
	"strings"

	"github.com/nashgan/nashgan/optim"
)

// Over returns an old state with the vectors that a fresh optimizer's has, and with the old memory where that has a meaning.
// Only SOAP and the self-tuning rules have changed. Whatever else doesn't fit is left for Restore to refuse.
func Over(old, fresh optim.State) optim.State {
	carried := map[string][]float64{}
	for name, values := range old.Vectors {
		carried[strings.Replace(name, ".layer", ".tile", 1)] = values
	}
	if has(fresh.Vectors, "x.peak") {
		fitSOAP(carried, fresh.Vectors, "x.")
		fitSOAP(carried, fresh.Vectors, "y.")
	}
	if isSelfTuning := has(fresh.Vectors, warmth); isSelfTuning {
		// The weights are as far on as the old rule took them, and decay toward where they are.
		supplied := map[string][]float64{warmth: {1}, "second.start": old.Vectors["z"]}
		maps.DeleteFunc(carried, func(name string, _ []float64) bool { return !has(fresh.Vectors, name) && isOfSecond(name) })
		for name, values := range fresh.Vectors {
			if !has(carried, name) && has(supplied, name) {
				carried[name] = supplied[name]
			} else if !has(carried, name) && name != "z" {
				carried[name] = values
			}
		}
	}
	return optim.State{Step: old.Step, Vectors: carried}
}

const warmth = "second.warmth"

func has(vectors map[string][]float64, name string) bool {
	_, found := vectors[name]
	return found
}

func isOfSecond(name string) bool {
	return strings.HasPrefix(name, "second.") || strings.HasPrefix(name, "curvature.")
}

// fitSOAP keeps a player's scaler if it has today's axes, and otherwise starts it anew. It has its meaning only as a whole.
func fitSOAP(carried, fresh map[string][]float64, player string) {
	if !has(carried, player+"peak") {
		// The mean squares are now kept over the square of a peak.
		carried[player+"peak"] = []float64{1}
	}
	if sums := player + "sums"; len(carried[sums]) != len(fresh[sums]) || !has(carried, sums) {
		carried[sums] = fresh[sums]
	}
	fits := true
	for _, vectors := range []map[string][]float64{carried, fresh} {
		for name := range vectors {
			fits = fits && (!strings.HasPrefix(name, player) || len(carried[name]) == len(fresh[name]))
		}
	}
	if fits {
		return
	}
	maps.DeleteFunc(carried, func(name string, _ []float64) bool { return strings.HasPrefix(name, player) })
	for name, values := range fresh {
		if strings.HasPrefix(name, player) {
			carried[name] = values
		}
	}
}
