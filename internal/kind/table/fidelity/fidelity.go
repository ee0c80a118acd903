// Package fidelity judges samples of a table: whether a classifier can tell them from real rows, whether each column
// has the right distribution, and whether they give the training rows away. Every score is made of ranks, so
// none depends on a column's scale or its outliers.
package fidelity

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/rng"
)

// Real is a random part of a table's training rows and of its held-out ones, in random order.
type Real struct {
	columns           []frame.Column
	training, heldOut *mat.Dense
}

// NewReal copies as many rows as the scores need. NaN is a blank.
func NewReal(columns []frame.Column, training, heldOut *mat.Dense) *Real {
	const mostTraining, mostValues = 20000, 4 << 20
	random := rng.New(0, rng.Rows)
	some := func(rows *mat.Dense, most int) *mat.Dense {
		n, width := rows.Dims()
		kept := mat.NewDense(min(n, most, max(mostFitted, mostValues/width)), width, nil)
		for i, row := range random.Perm(n)[:kept.RawMatrix().Rows] {
			kept.SetRow(i, rows.RawRowView(row))
		}
		return kept
	}
	return &Real{columns, some(training, mostTraining), some(heldOut, mostJudged)}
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
	mostDetection  = 0.7
	mostMarginal   = 0.05
	mostMembership = 0.6
	mostNearness   = 0.7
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
		distance, chance := c.marginal()
		if distance > f.Marginal || f.WorstColumn == "" {
			f.Marginal, f.WorstColumn = distance, c.name
		}
		columnIsOff = columnIsOff || distance > max(mostMarginal, chance)
	}
	s := newSpace(columns)
	f.Membership, f.Nearness = s.membership(), s.nearness()

	// An AUC on so many rows has this standard error.
	noise := func(rows int) float64 { return math.Sqrt(1 / (12 * float64(rows))) }
	training, heldOut := len(s.training), len(s.heldOut)
	f.TooNear = f.Membership > max(mostMembership, 0.5+2*noise(heldOut)) || f.Nearness > max(mostNearness, 0.5+3*noise(training))
	switch {
	case columnIsOff || f.Detection > max(mostDetection, 0.5+3*noise(heldOut)):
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
		c := column{about.Name, about.Kind == frame.Category, mat.Col(nil, j, r.training), mat.Col(nil, j, r.heldOut), mat.Col(nil, j, samples)}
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
func (c column) marginal() (distance, chance float64) {
	variance := 1/float64(len(c.training)) + 1/float64(len(c.samples))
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
