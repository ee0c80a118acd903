package ranks

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
	"github.com/nashgan/nashgan/internal/kind/table/strata"
)

// Options say what a codec may take from its rows.
type Options struct {
	// Rules has Fit look for what holds in every row.
	Rules bool
	// Scale has it list the columns of numbers without blanks as Scaled, for the caller to give each its scaling.
	Scale bool
	// People numbers each row's person, from 0. If it is nil, each row is one.
	People []int32
	// Least is the fewest people who must share a value for the codec to hold it. Below 2, any value may be held.
	Least int
	// Public, unless it is nil, is true of each column whose values may be held however few people have them.
	Public []bool
}

// Fit returns the codec of a table. It is given the training rows alone, so that the others can judge it.
func Fit(ctx context.Context, training *frame.Table, o Options) (*Codec, error) {
	c := &Codec{Columns: frame.WithParts(training)}
	training = &frame.Table{Columns: c.Columns, Values: frame.Split(c.Columns, training.Values)}
	if o.Public != nil {
		o.Public = append(slices.Clone(o.Public), make([]bool, len(c.Columns)-len(o.Public))...)
	}
	people := invariants.People{Of: o.People, Least: o.Least, Public: o.Public}
	if o.Rules {
		var err error
		if c.Rules, err = invariants.Find(ctx, training, people); err != nil {
			return nil, err
		}
	}
	c.findClocks(training.Values)
	for k, clock := range c.Clocks {
		c.Clocks[k].First, c.Clocks[k].Last = people.Bounds(training, clock.Column)
	}
	slots := c.reduce(training.Values)
	for slot, values := range slots {
		distinct, counts := frame.Tally(values)
		if c.Fixed = append(c.Fixed, 0); len(distinct) == 1 {
			c.Fixed[slot] = distinct[0]
			continue
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if o.Scale && c.canScale(slot, values) {
			c.Scaled = append(c.Scaled, Scaled{Slot: slot})
			continue
		}
		v, least := Variable{Slot: slot, Marginal: levels(distinct, counts)}, max(1, o.Least)
		if slot < len(o.Public) && o.Public[slot] {
			least = 1
		}
		if !c.isNominal(slot) {
			v.Marginal = fitNumbers(values, o.People, least, c.keepsValues(slot, distinct, counts))
		}
		c.Variables = append(c.Variables, v)
	}
	if c.Dim() == 0 && c.Scaled != nil {
		return c, nil
	} else if c.Dim() == 0 {
		return nil, errors.New("all its rows are the same, but for any identifiers, so there is nothing to learn")
	}
	// Each variable is calibrated given those before it, so groups come before what they bear on.
	slices.SortStableFunc(c.Variables, func(a, b Variable) int { return c.fineness(&a) - c.fineness(&b) })
	correlation := c.orderCategories(slots)
	c.Mixing = cholesky(correlation)
	c.stratify(ctx, slots, correlation, o)
	return c, ctx.Err()
}

// fineness is small for a variable that parts the rows into a few groups.
func (c *Codec) fineness(v *Variable) int {
	if c.isNominal(v.Slot) {
		return min(len(v.Rows), 24)
	}
	return len(v.Rows)
}

// role reports whether a rule of some kind derives a slot, and whether one looks it up.
func (c *Codec) role(slot int) (derivedBy invariants.Kind, isKey bool) {
	for _, r := range c.Rules {
		if r.Derives && !r.Learned && r.Column == slot {
			derivedBy = r.Kind
		}
	}
	return derivedBy, c.Rules.IsKey(slot)
}

// isNominal is true of a slot whose values have no order of their own.
func (c *Codec) isNominal(slot int) bool {
	derivedBy, _ := c.role(slot)
	return slot < len(c.Columns) && (c.Columns[slot].Kind == frame.Category || derivedBy == invariants.OneHot)
}

// keepsValues reports whether a slot of numbers or dates may take only the values that it has.
func (c *Codec) keepsValues(slot int, distinct []float64, counts []int) bool {
	derivedBy, isKey := c.role(slot)
	switch {
	case slot >= len(c.Columns) || derivedBy != "":
	case isKey, c.Columns[slot].Width > 0 && len(distinct) <= frame.MaxLevels:
		return true
	case c.Columns[slot].Kind == frame.Date && math.Mod(distinct[len(distinct)-1]-distinct[len(distinct)-2], frame.Day) == 0:
		// This keeps weekends, holidays and the middles of months out where the table has none.
		return isComplete(distinct, counts, 0.5)
	}
	return isComplete(distinct, counts, 0.02)
}

// keys returns numbers that sort as a variable's values are ranked.
func (c *Codec) keys(v *Variable, values []float64) []float64 {
	if !c.isNominal(v.Slot) {
		return values
	}
	places, keys := map[float64]float64{}, make([]float64, len(values))
	for place, x := range v.Low {
		places[x] = float64(place)
	}
	for i, x := range values {
		keys[i] = places[x]
	}
	return keys
}

// classesOf returns the class of each real value.
func (c *Codec) classesOf(v *Variable, values []float64) []strata.Class {
	lows, highs, last := c.keys(v, v.Low), c.keys(v, v.High), -1
	var ends []float64
	for _, n := range v.Classes[:len(v.Classes)-1] {
		// A value that few have may lie outside every piece, and goes to the nearest.
		last += n
		ends = append(ends, min(highs[last]/2+lows[last+1]/2, math.Nextafter(lows[last+1], highs[last])))
	}
	classes := make([]strata.Class, len(values))
	for i, key := range c.keys(v, values) {
		k, _ := slices.BinarySearch(ends, key)
		classes[i] = strata.Class(k)
	}
	return classes
}

// stratify grows each variable's strata on those before it.
func (c *Codec) stratify(ctx context.Context, slots [][]float64, correlation *mat.SymDense, o Options) {
	// A wide table's strata use only the variables that are most correlated.
	const mostPredictors = 24
	classes, earlier := make([][]strata.Class, c.Dim()), []int{}
	for k := 0; k < c.Dim() && ctx.Err() == nil; k++ {
		v := &c.Variables[k]
		v.classify(!c.isNominal(v.Slot), func(a, b float64) bool { return c.Rules.Part(v.Slot, a, b) })
		strength := func(j int) float64 { return math.Abs(correlation.At(k, j)) }
		slices.SortStableFunc(earlier, func(a, b int) int { return cmp.Compare(strength(b), strength(a)) })
		classes[k] = c.classesOf(v, slots[v.Slot])
		v.Strata = strata.Grow(classes[k], len(v.Classes), classes, earlier[:min(len(earlier), mostPredictors)], o.People, o.Least)
		earlier = append(earlier, k)
	}
}
