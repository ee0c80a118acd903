package invariants

import (
	"cmp"
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
)

// factors returns a Product without its Factor, and whether it has a value.
func (r *Rule) factors(row []float64) (float64, bool) {
	product := 1.0
	for i, j := range r.From {
		if row[j] == Blank {
			return 0, false
		}
		product *= math.Pow(row[j]+r.Shifts[i], r.Weights[i])
	}
	return product, !math.IsInf(product, 0) && !math.IsNaN(product)
}

func (r *Rule) restoreProduct(row []float64) bool {
	product, defined := r.factors(row)
	if !defined || row[r.Column] == Blank {
		return r.Learned
	}
	row[r.Column] = frame.Round(r.Factor*product, r.Places)
	return r.inRange(row[r.Column])
}

// probes is the number of rows on which a product is tried first.
const probes = 16

// term is a factor that a product may have.
type term struct {
	*column
	power, shift float64
	// logs has its logarithm in each probe, and NaN for a blank.
	logs [probes]float64
}

// terms returns the powers of a column and, if it may be a rate or a percentage, the whole with and without it.
func (c *column) terms() []term {
	terms := []term{{column: c, power: 1}, {column: c, power: -1}, {column: c, power: 2}, {column: c, power: -2}}
	for _, whole := range []float64{1, 100} {
		if c.distinct[0] >= 0 && c.distinct[len(c.distinct)-1] <= whole {
			return append(terms, term{column: c, power: 1, shift: -whole}, term{column: c, power: 1, shift: whole})
		}
	}
	return terms
}

// slack returns how far rounding may have moved a value.
func (c *column) slack(x float64) float64 {
	if c.places >= frame.AnyPlaces {
		return 1e-9 * math.Abs(x)
	}
	return math.Pow10(-c.places)/2 + 1e-9*math.Abs(x)
}

// findProducts finds the columns that are a product of powers of others, but for rounding.
func (s *search) findProducts() {
	const mostFactors, mostTries = 4, 1e7
	numbers := s.where(func(c *column) bool { return c.Kind == frame.Number && c.isAmount() })
	// Of the ways to write one product, that for the column with the most digits implies the others.
	totals := slices.DeleteFunc(slices.Clone(numbers), func(c *column) bool { return len(c.distinct) <= fewValues/2 })
	precision := func(c *column) float64 { return math.Abs(c.mean) / c.slack(c.mean) }
	slices.SortStableFunc(totals, func(a, b *column) int { return cmp.Compare(precision(b), precision(a)) })
	tries := float64(len(totals))
	for size := 1; size <= mostFactors; size++ {
		tries *= 5 * float64(len(numbers)) / float64(size)
		for _, total := range totals {
			if tries <= mostTries && s.canSet(total.index) && s.ctx.Err() == nil {
				s.findProduct(total, numbers, size)
			}
		}
	}
}

// findProduct tries all sets of so many terms on the probes. A product is a sum of logarithms, which makes that quick.
func (s *search) findProduct(total *column, numbers []*column, size int) {
	var rows [probes]int
	var low, high [probes]float64
	firsts := make([]int, total.levels())
	for i, code := range total.codes {
		firsts[code] = i
	}
	for k := range rows {
		// Neighbours lie far apart, so that a wrong product fails on the first two.
		rows[k] = firsts[len(firsts)-1-(7*k%probes)*len(total.distinct)/probes]
		x := math.Abs(total.values[rows[k]])
		low[k], high[k] = math.Log(x-total.slack(x)), math.Log(x+total.slack(x))
	}
	var terms, chosen []term
	for _, c := range numbers {
		for _, t := range c.terms() {
			for k, i := range rows {
				if t.logs[k] = t.power * math.Log(math.Abs(c.values[i]+t.shift)); c.values[i] == Blank {
					t.logs[k] = math.NaN()
				}
			}
			terms = append(terms, t)
		}
	}
	terms = slices.DeleteFunc(terms, func(t term) bool { return t.column == total })
	var extend func(terms []term) bool
	extend = func(terms []term) bool {
		if len(chosen) == size {
			return fitsProbes(chosen, &low, &high) && s.tryProduct(total, chosen)
		}
		for k := range terms {
			if len(chosen) > 0 && terms[k].column == chosen[len(chosen)-1].column {
				continue
			}
			if chosen = append(chosen, terms[k]); extend(terms[k+1:]) {
				return true
			}
			chosen = chosen[:len(chosen)-1]
		}
		return false
	}
	extend(terms)
}

// fitsProbes reports whether one constant puts the sum of the terms' logarithms from low to high in all probes that have one.
func fitsProbes(terms []term, low, high *[probes]float64) bool {
	least, most, tried := math.Inf(-1), math.Inf(1), 0
	for k := range probes {
		sum := 0.0
		for t := range terms {
			sum += terms[t].logs[k]
		}
		if rest := low[k] - sum; !math.IsNaN(rest) && !math.IsInf(rest, 0) {
			least, most, tried = max(least, rest), min(most, high[k]-sum), tried+1
		}
		if least > most {
			return false
		}
	}
	return tried >= probes/4
}

// tryProduct takes a product if one factor fits it to every row.
func (s *search) tryProduct(total *column, terms []term) bool {
	r, columns := Rule{Kind: Product, Column: total.index, Derives: true, Places: total.places}, []*column{total}
	for _, t := range terms {
		r.From, r.Weights, r.Shifts, columns = append(r.From, t.index), append(r.Weights, t.power), append(r.Shifts, t.shift), append(columns, t.column)
	}
	least, most, nats := math.Inf(-1), math.Inf(1), 0.0
	for i, x := range total.values {
		product, defined := r.factors(s.rows.RawRowView(i))
		switch {
		case !defined || x == Blank:
			r.Learned = true
		case product != 0:
			a, b := (x-total.slack(x))/product, (x+total.slack(x))/product
			least, most = max(least, min(a, b)), min(most, max(a, b))
			nats += math.Log(float64(len(total.values)-total.blanks) / float64(total.rowsLike(i)))
		case x != 0:
			return false
		}
		if least > most {
			return false
		}
	}
	if nats*s.people.news(columns...) < float64(len(columns))*s.proof || !s.canSet(r.Column, r.From...) {
		return false
	}
	r.Factor, r.Range = roundest(least, most), s.people.bounds(total, s.people.least(total))
	s.functions = append(s.functions, r.columns())
	return s.add(r)
}
