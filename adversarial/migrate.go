package adversarial

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/run/tensorfile"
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
