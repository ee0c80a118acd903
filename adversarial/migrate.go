package adversarial

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/optim"
)

func fileFormat() tensorfile.Format {
	return tensorfile.Format{Name: "nashgan stepper", Version: 3, Migrations: []func(tensorfile.File) error{addAverage, markAsEarlier}}
}

// addAverage makes version 2, which has the average of the weights. It starts at the weights.
func addAverage(file tensorfile.File) error {
	var z []float64
	keys := slices.Collect(maps.Keys(file.Tensors))
	for _, player := range []string{"x/", "y/"} {
		for i := range keys {
			prefix := player + strconv.Itoa(i) + "/"
			if at := slices.IndexFunc(keys, func(key string) bool { return strings.HasPrefix(key, prefix) }); at >= 0 {
				z = append(z, file.Tensors[keys[at]].Values...)
			}
		}
	}
	file.Tensors[averageName] = tensorfile.Vector(z)
	return nil
}

// earlierKey marks a file from before version 3, whose running statistics are missing, and whose default was another.
const earlierKey = "earlier"

// markAsEarlier makes version 3. That has the running statistics, which only the graph can give, and calls the paper's method "second-paper".
func markAsEarlier(file tensorfile.File) error {
	if _, isPaper := file.Tensors[optimizerPrefix+"second.shifts"]; isPaper {
		file.Metadata[formerRuleKey], file.Metadata[ruleKey] = file.Metadata[ruleKey], "second-paper"
	}
	file.Metadata[earlierKey] = "true"
	return nil
}

// formerRuleKey has the name that an earlier release gave the file's rule. A Stepper may have either.
const formerRuleKey = "former rule"

// carryOver fits an earlier release's state to a new optimizer's.
// Vectors whose names start alike belong to one part, such as a player's scaler, which has its meaning only as a whole.
func carryOver(old, fresh optim.State) optim.State {
	partOf := func(name string) string { return strings.Split(name, ".")[0] }
	differs := map[string]bool{}
	for _, vectors := range []map[string][]float64{old.Vectors, fresh.Vectors} {
		for name := range vectors {
			if len(old.Vectors[name]) != len(fresh.Vectors[name]) {
				differs[partOf(name)] = true
			}
		}
	}
	for name := range fresh.Vectors {
		if !differs[partOf(name)] {
			fresh.Vectors[name] = old.Vectors[name]
		}
	}
	if differs[partOf(startName)] && fresh.Vectors[startName] != nil {
		fresh.Vectors[startName] = old.Vectors[pointName]
	}
	return optim.State{Step: old.Step, Vectors: fresh.Vectors}
}
