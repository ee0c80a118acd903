package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
)

// problem is data with a known truth, and the steps that a run on it gets.
type problem struct {
	name  string
	steps int
	// mostModes and mostColumns bound a mixture that each seed draws anew. They are 0 for a built-in one.
	mostModes, mostColumns int
}

var problems = []problem{
	{name: "mog4", steps: 12000},
	{name: "ring8", steps: 12000},
	{name: "grid25", steps: 30000},
	{name: "lines", steps: 12000, mostModes: 6, mostColumns: 1},
	{name: "clouds", steps: 12000, mostModes: 12, mostColumns: 8},
}

func findProblems(list string) (found []problem, err error) {
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(problems, func(p problem) bool { return p.name == name })
		if i < 0 {
			return nil, fmt.Errorf("-data: %q is unknown; the choices are mog4, ring8, grid25, lines and clouds", name)
		}
		found = append(found, problems[i])
	}
	return found, nil
}

func (p problem) truth(seed uint64) (*data.Mixture, error) {
	if p.mostModes == 0 {
		return data.Builtin(p.name)
	}
	return p.mixture(seed)
}

// score leaves out w1 on a drawn mixture, where it is in arbitrary units.
func (p problem) score(truth *data.Mixture, draws *mat.Dense) (data.Scores, error) {
	scores, err := truth.Score(draws)
	if p.mostModes > 0 {
		scores.W1 = math.NaN()
	}
	return scores, err
}

// mixture draws the problem of a seed. Weights differ up to fivefold and widths threefold,
// the narrowest width is 1 to 5 % of the usual distance between neighbours, and the
// offset and the scale are arbitrary. Seeds in a row go through all counts of modes and of columns.
func (p problem) mixture(seed uint64) (*data.Mixture, error) {
	random := rand.New(rand.NewPCG(seed, uint64(p.mostColumns)))
	count, columns := 2+int(seed%uint64(p.mostModes-1)), 1+int(seed%uint64(p.mostColumns))
	scale := math.Pow(10, 6*random.Float64()-3)
	offset, side := scale*100*random.NormFloat64(), scale*math.Pow(float64(count), 1/float64(columns))
	narrowest := scale * 0.01 * math.Pow(5, random.Float64())
	var modes []data.Mode
	for len(modes) < count {
		m := data.Mode{Sigma: narrowest * math.Pow(3, random.Float64()), Weight: 1 + 4*random.Float64()}
		for range columns {
			m.Mean = append(m.Mean, offset+side*random.Float64())
		}
		if !slices.ContainsFunc(modes, func(o data.Mode) bool { return floats.Distance(o.Mean, m.Mean, 2) < 3*(o.Sigma+m.Sigma) }) {
			modes = append(modes, m)
		}
	}
	return data.NewMixture(modes)
}
