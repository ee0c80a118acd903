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

// parts returns a Sum without its remainder, and whether none of them is blank.
func (r *Rule) parts(row []float64) (sum float64, whole bool) {
	whole = true
	for i, j := range r.From {
		if row[j] == Blank {
			whole = false
		} else {
			sum += r.Weights[i] * row[j]
		}
	}
	return sum, whole
}

// remainder also reports whether the row has all of the Sum's cells.
func (r *Rule) remainder(row []float64) (x float64, whole bool) {
	if row[r.Column] == Blank {
		return Blank, false
	}
	sum, whole := r.parts(row)
	return frame.Round(row[r.Column]-sum, r.Places), whole
}

// restoreSum mends a Column that is Learned by raising it.
func (r *Rule) restoreSum(row []float64) bool {
	value := &row[r.Column]
	if *value == Blank {
		return true
	}
	sum, whole := r.parts(row)
	if r.Learned {
		if whole && *value-sum < r.Least {
			*value = frame.Round(sum+r.Least, r.Places)
		}
		return true
	}
	remainder := frame.Round(*value-sum, r.Places)
	if r.Derives {
		remainder, *value = *value, frame.Round(*value+sum, r.Places)
	}
	_, known := slices.BinarySearch(r.Values, *value)
	return (!whole || remainder >= r.Least && remainder <= r.Most) && (known || r.Values == nil) && r.inRange(*value)
}

func (r *Rule) restoreOneHot(row []float64) bool {
	hot := row[r.Column]
	for i, j := range r.From {
		if row[j] = 0; float64(i) == hot {
			row[j] = 1
		}
	}
	return true
}

// isFlag is true of a column of 0 and 1, or of False and True.
func (c *column) isFlag() bool { return c.blanks == 0 && slices.Equal(c.distinct, []float64{0, 1}) }

// findSums regresses each column on the smaller ones, rounds the weights, and tries the result on every row.
// It looks first among the columns without blanks, since few rows may have all the others.
func (s *search) findSums() {
	terms := s.where(func(c *column) bool { return c.isAmount() || c.isFlag() })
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
		if s.ctx.Err() != nil {
			return
		}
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
	remainder := s.measure(&r, columns)
	rows := len(remainder.values) - remainder.blanks
	exact := rows > 0 && remainder.span() <= 1e-12*total.span()
	flags := !slices.ContainsFunc(columns, func(c *column) bool { return !c.isFlag() })
	news := s.people.news(columns...)
	switch {
	case news*float64(rows) < float64(len(columns)+8) || news*float64(len(total.values)-total.blanks-slices.Max(total.counts)) < 8:
		// Too few rows could have broken it.
	case exact && flags && remainder.distinct[0] == 1 && slices.Max(r.Weights) == -1:
		s.addOneHot(append(r.From, r.Column))
	case slices.ContainsFunc(columns, func(c *column) bool { return !c.isAmount() }):
	case exact:
		r.Least, r.Most, s.functions = remainder.distinct[0], remainder.distinct[len(remainder.distinct)-1], append(s.functions, r.columns())
		s.add(s.confine(r, total))
	case 10*len(remainder.distinct) <= len(total.distinct) && float64(20*len(remainder.distinct)) <= news*float64(rows):
		bounds := s.people.bounds(remainder, s.people.least(columns...))
		r.Least, r.Most = bounds[0], bounds[1]
		s.add(s.confine(r, total))
	}
}

// measure sets a Sum's Places, and returns its remainder, which is blank where any of its cells is.
func (s *search) measure(r *Rule, columns []*column) *column {
	r.Places = slices.MaxFunc(columns, func(a, b *column) int { return a.places - b.places }).places
	remainders := make([]float64, len(s.people.Of))
	for i := range remainders {
		x, whole := r.remainder(s.rows.RawRowView(i))
		if remainders[i] = x; !whole {
			remainders[i] = Blank
		}
	}
	return newColumn(columns[0].Column, r.Column, remainders)
}

// confine keeps a Sum to the range of its total, and to its values if it has few.
func (s *search) confine(r Rule, total *column) Rule {
	least := s.people.least(total)
	r.Range = s.people.bounds(total, least)
	for k, people := range s.people.count(total.codes, total.levels())[min(1, total.blanks):] {
		if people >= least && len(total.distinct) <= fewValues && 2*least*len(total.distinct) <= len(total.values) {
			r.Values = append(r.Values, total.distinct[k])
		}
	}
	return r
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
