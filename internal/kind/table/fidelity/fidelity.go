// Package fidelity judges samples of a table: whether a classifier can tell them from real rows, whether each column
// has the right distribution, and whether they give the training rows away. Every score is made of ranks, so
// none depends on a column's scale or its outliers.
package fidelity

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/rng"
)

// Rows are some real rows, and the person of each. NaN is a blank. If People is nil, each row is one.
type Rows struct {
	Values *mat.Dense
	People []int32
}

// some copies up to so many rows, in random order.
func (r Rows) some(most int, random *rand.Rand) Rows {
	const mostValues = 4 << 20
	n, width := r.Values.Dims()
	kept := Rows{Values: mat.NewDense(min(n, most, max(mostFitted, mostValues/width)), width, nil)}
	for i, row := range random.Perm(n)[:kept.Values.RawMatrix().Rows] {
		kept.Values.SetRow(i, r.Values.RawRowView(row))
		if kept.People = append(kept.People, int32(row)); r.People != nil {
			kept.People[i] = r.People[row]
		}
	}
	return kept
}

// count returns the number of people in the first so many rows. One person's rows are alike, so the noise of a score follows this.
func (r Rows) count(rows int) float64 {
	return float64(len(slices.Compact(slices.Sorted(slices.Values(r.People[:min(rows, len(r.People))])))))
}

// noise returns the standard error of an AUC on the first so many rows.
func (r Rows) noise(rows int) float64 { return math.Sqrt(1 / (12 * r.count(rows))) }

// Real is a random part of a table's training rows and of its held-out ones, who are other people.
type Real struct {
	columns           []frame.Column
	training, heldOut Rows
}

// NewReal copies as many rows as the scores need.
func NewReal(columns []frame.Column, training, heldOut Rows) *Real {
	random := rng.New(0, rng.Rows).Rand
	return &Real{columns, training.some(mostTraining, random), heldOut.some(mostJudged, random)}
}

// column has one column's values in each set of rows, in random order. A blank is −Inf, and a category is its rank by frequency.
type column struct {
	name                       string
	isCategory                 bool
	training, heldOut, samples []float64
}

func isBlank(x float64) bool { return math.IsInf(x, -1) }

// The limits of a verdict.
const (
	mostDetection = 0.7
	mostMarginal  = 0.05
	// fewestHeldOut rows give detection a standard error of 0.065.
	fewestHeldOut = 20
)

// Judge scores independent draws from a generator.
func (r *Real) Judge(samples *mat.Dense) data.Fidelity {
	random := rng.New(0, rng.Rows).Rand
	columns := r.split(samples)
	var f data.Fidelity
	var telltale []int
	f.Detection, telltale, f.TelltaleDetection = detect(columns, random)
	for _, j := range telltale {
		f.Telltale = append(f.Telltale, columns[j].name)
	}
	columnIsOff := false
	for _, c := range columns {
		distance, chance := c.marginal(r.training.count(mostTraining))
		if distance > f.Marginal || f.WorstColumn == "" {
			f.Marginal, f.WorstColumn = distance, c.name
		}
		columnIsOff = columnIsOff || distance > max(mostMarginal, chance)
	}
	r.judgeNearness(&f, columns, mostProbes)
	switch heldOut := len(r.heldOut.People); {
	case columnIsOff || f.Detection > max(mostDetection, 0.5+3*r.heldOut.noise(heldOut)):
		f.Verdict = data.NotClose
	case heldOut < fewestHeldOut:
		f.Verdict = data.TooFewRows
	default:
		f.Verdict = data.Close
	}
	return f
}

func (r *Real) split(samples *mat.Dense) (columns []column) {
	for j, about := range r.columns {
		if about.Kind == frame.Identifier {
			continue
		}
		c := column{about.Name, about.Kind == frame.Category, mat.Col(nil, j, r.training.Values), mat.Col(nil, j, r.heldOut.Values), mat.Col(nil, j, samples)}
		for _, values := range [][]float64{c.training, c.heldOut, c.samples} {
			for i, x := range values {
				if math.IsNaN(x) {
					values[i] = math.Inf(-1)
				}
			}
		}
		if c.isCategory {
			c.orderByFrequency()
		}
		columns = append(columns, c)
	}
	return columns
}

func shares(values []float64) map[float64]float64 {
	shares := map[float64]float64{}
	for _, x := range values {
		shares[x] += 1 / float64(len(values))
	}
	return shares
}

// orderByFrequency lets one split of a tree part the common categories from the rare.
func (c column) orderByFrequency() {
	training, ranks := shares(c.training), shares(slices.Concat(c.training, c.heldOut, c.samples))
	for rank, x := range slices.SortedFunc(maps.Keys(ranks), func(a, b float64) int { return cmp.Or(cmp.Compare(training[b], training[a]), cmp.Compare(a, b)) }) {
		ranks[x] = float64(rank)
	}
	for _, values := range [][]float64{c.training, c.heldOut, c.samples} {
		for i, x := range values {
			values[i] = ranks[x]
		}
	}
}

// marginal returns the Kolmogorov-Smirnov distance of the samples from the training rows, or for
// categories the total variation. Fresh real rows would rarely be further off than chance.
func (c column) marginal(people float64) (distance, chance float64) {
	variance := 1/people + 1/float64(len(c.samples))
	if !c.isCategory {
		// 1.95 is the 0.999 quantile of Kolmogorov's distribution.
		return stat.KolmogorovSmirnov(slices.Sorted(slices.Values(c.training)), nil, slices.Sorted(slices.Values(c.samples)), nil), 1.95 * math.Sqrt(variance)
	}
	training, samples := shares(c.training), shares(c.samples)
	// The samples' excess is their lack elsewhere, so the training rows' categories suffice. Their order keeps the sum repeatable.
	for _, x := range slices.Sorted(maps.Keys(training)) {
		distance += max(0, training[x]-samples[x])
		chance += math.Sqrt(training[x] * (1 - training[x]) * variance / (2 * math.Pi))
	}
	return distance, chance + 1.5*math.Sqrt(variance)
}
