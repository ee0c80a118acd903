// Package carry fits the optimizer's state in an earlier release's file to today's rule.
package carry

import (
	"maps"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/optim"
)

// Over returns a new optimizer's state, with the step and the point of an old one, and with its memory where that has a meaning.
func Over(old, fresh optim.State) optim.State {
	memory := renamed(old.Vectors)
	// A player's scaler has its meaning only as a whole.
	for name, values := range fresh.Vectors {
		player, rest, _ := strings.Cut(name, ".")
		if isScaler := player == "x" || player == "y"; isScaler && rest != "sums" && rest != "peak" && len(memory[name]) != len(values) {
			maps.DeleteFunc(memory, func(name string, _ []float64) bool { return strings.HasPrefix(name, player+".") })
		}
	}
	carried := maps.Clone(fresh.Vectors)
	for name, values := range carried {
		if kept, found := memory[name]; found && (len(kept) == len(values) || name == "z") {
			carried[name] = kept
		}
	}
	return optim.State{Step: old.Step, Vectors: carried}
}

// renamed returns the old vectors under today's names, and with those that follow from them.
func renamed(old map[string][]float64) map[string][]float64 {
	memory := map[string][]float64{"second.start": old["z"]}
	for _, player := range []string{"x", "y"} {
		// Mean squares are now kept over the square of a peak.
		if old[player+".square"] != nil {
			memory[player+".peak"] = []float64{1}
		}
	}
	for name, values := range old {
		memory[strings.Replace(name, ".layer", ".tile", 1)] = slices.Clone(values)
	}
	// The shifts were those of other shares of the curvature.
	delete(memory, "second.log_shifts")
	if old["x.square"] != nil {
		memory["second.warmth"] = []float64{1}
	}
	return memory
}
