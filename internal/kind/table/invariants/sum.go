package invariants

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// isFlag is true of a column of 0 and 1, or of False and True.
func (c *column) isFlag() bool { return c.blanks == 0 && slices.Equal(c.distinct, []float64{0, 1}) }

// findSums regresses each column on the smaller ones, rounds the weights, and tries the result on every row.
// It looks first among the columns without blanks, since few rows may have all the others.
func (s *search) findSums() {
	terms := slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool { return !c.isAmount() && !c.isFlag() })
	slices.SortStableFunc(terms, func(a, b *column) int { return cmp.Compare(math.Abs(a.mean), math.Abs(b.mean)) })
	full := slices.DeleteFunc(slices.Clone(terms), func(c *column) bool { return c.blanks > 0 })
	if s.findSumsAmong(full); len(full) < len(terms) {
		s.findSumsAmong(slices.DeleteFunc(terms, func(c *column) bool { return s.inputs[c.index] != nil }))
	}
}

func (s *search) findSumsAmong(terms []*column) {
	products, scales := s.covariance(terms)
	if products == nil {
		return
	}
	// Gauss-Jordan elimination leaves in column k its weights on the earlier pivots, and its unexplained variance.
	var pivots []int
	for k, c := range terms {
		unexplained := products.At(k, k)
		r, parts := Rule{Kind: Sum, Column: c.index, Derives: true}, []*column{c}
		for _, p := range pivots {
			if w := roundWeight(products.At(p, k)*scales[k]/scales[p], c, terms[p]); w != 0 {
				r.From, r.Weights, parts = append(r.From, terms[p].index), append(r.Weights, w), append(parts, terms[p])
			}
		}
		if unexplained < 0.1 && r.From != nil {
			s.trySum(r, parts)
		}
		if !(unexplained > 1e-12) {
			continue
		}
		pivots = append(pivots, k)
		floats.Scale(1/unexplained, products.RawRowView(k)[k:])
		for i := range terms {
			if i != k {
				floats.AddScaled(products.RawRowView(i)[k:], -products.At(i, k), products.RawRowView(k)[k:])
			}
		}
	}
}

// covariance returns that of the columns over their scales, on rows that have them all. It returns nil if those are too few.
func (s *search) covariance(terms []*column) (*mat.Dense, []float64) {
	n, width := s.rows.RawMatrix().Rows, len(terms)
	if width < 2 {
		return nil, nil
	}
	var sample []float64
	for i := 0; i < n; i += 1 + n/(5_000_000/width) {
		if !slices.ContainsFunc(terms, func(c *column) bool { return c.values[i] == Blank }) {
			for _, c := range terms {
				sample = append(sample, (c.values[i]-c.mean)/c.span())
			}
		}
	}
	if len(sample) < 10*width {
		return nil, nil
	}
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, mat.NewDense(len(sample)/width, width, sample), nil)
	deviation := func(k int) float64 { return cmp.Or(math.Sqrt(covariance.At(k, k)), 1) }
	products, scales := mat.NewDense(width, width, nil), make([]float64, width)
	products.Apply(func(i, j int, x float64) float64 { return x / deviation(i) / deviation(j) }, &covariance)
	for k, c := range terms {
		scales[k] = deviation(k) * c.span()
	}
	return products, scales
}

func (c *column) span() float64 { return c.distinct[len(c.distinct)-1] - c.distinct[0] }

// roundWeight returns ±1 or 0. A number that is added to a date may count minutes, hours or days.
func roundWeight(w float64, total, part *column) float64 {
	units := []float64{1}
	if total.Kind == frame.Date && part.Kind == frame.Number {
		units = []float64{1, 60, 3600, frame.Day}
	}
	for _, unit := range units {
		if math.Abs(math.Abs(w)/unit-1) < 0.25 {
			return math.Copysign(unit, w)
		}
	}
	return 0
}

// trySum takes a sum that is exact, or whose remainder has far fewer values than the total, as a fee has.
// columns has the total, and then the parts.
func (s *search) trySum(r Rule, columns []*column) {
	total := columns[0]
	remainders := s.measure(&r, columns)
	distinct, _ := frame.Tally(remainders)
	exact := r.Most-r.Least <= 1e-12*total.span()
	flags := !slices.ContainsFunc(columns, func(c *column) bool { return !c.isFlag() })
	switch {
	case len(remainders) < len(columns)+8 || len(total.values)-total.blanks-slices.Max(total.counts) < 8:
		// Too few rows could have broken it.
	case exact && flags && r.Least == 1 && slices.Max(r.Weights) == -1:
		s.addOneHot(append(r.From, r.Column))
	case slices.ContainsFunc(columns, func(c *column) bool { return !c.isAmount() }):
	case exact, 10*len(distinct) <= len(total.distinct) && 20*len(distinct) <= len(remainders):
		s.add(r)
	}
}

// measure fills in a Sum's bounds, and returns its remainders in the rows that have all its cells.
func (s *search) measure(r *Rule, columns []*column) (remainders []float64) {
	total := columns[0]
	r.Places = slices.MaxFunc(columns, func(a, b *column) int { return a.places - b.places }).places
	r.Range, r.Least, r.Most = []float64{total.distinct[0], total.distinct[len(total.distinct)-1]}, math.MaxFloat64, -math.MaxFloat64
	if len(total.distinct) <= fewValues && 2*len(total.distinct) <= len(total.values) {
		r.Values = total.distinct
	}
	for i := range total.values {
		if x, whole := r.remainder(s.rows.RawRowView(i)); whole {
			remainders, r.Least, r.Most = append(remainders, x), min(r.Least, x), max(r.Most, x)
		}
	}
	return remainders
}

func (s *search) addOneHot(members []int) {
	if slices.ContainsFunc(members, func(j int) bool { _, derived := s.inputs[j]; return derived }) {
		return
	}
	slices.Sort(members)
	s.found = append(s.found, Rule{Kind: OneHot, Column: members[0], From: members, Derives: true})
	for _, j := range members {
		s.inputs[j] = []int{}
	}
}
