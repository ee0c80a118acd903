package invariants

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// Cuts is a tree that parts space into boxes. It starts at its first node.
type Cuts []Cut

// Cut sends a row on to the next node if its Column is below At, and otherwise to the node Else. Without Else it is a box, whose value is At.
type Cut struct {
	Column int     `json:"column,omitempty"`
	At     float64 `json:"at"`
	Else   int     `json:"else,omitempty"`
}

func (c Cuts) value(row []float64) float64 {
	at := 0
	for c[at].Else != 0 {
		if row[c[at].Column] < c[at].At {
			at++
		} else {
			at = c[at].Else
		}
	}
	return c[at].At
}

func (c Cuts) fit(from []int) bool {
	for at, cut := range c {
		if cut.Else != 0 && (cut.Else <= at+1 || cut.Else >= len(c) || !slices.Contains(from, cut.Column)) {
			return false
		}
	}
	return len(c) > 0
}

func (r *Rule) restoreRegion(row []float64) (sure bool) {
	if slices.Contains(r.Values, row[r.Column]) || slices.ContainsFunc(r.From, func(j int) bool { return row[j] == Blank }) {
		return true
	}
	if r.Borders == nil {
		row[r.Column] = r.Cuts.value(row)
		return true
	}
	row[r.Column], sure = r.Borders.value(row[r.From[0]], row[r.From[1]])
	return sure
}

// axis is an amount, and some rows in its order.
type axis struct {
	*column
	rows []int32
}

func filter(axes []axis, keep func(i int32) bool) (kept []axis) {
	for _, a := range axes {
		kept = append(kept, axis{a.column, slices.DeleteFunc(slices.Clone(a.rows), func(i int32) bool { return !keep(i) })})
	}
	return kept
}

// findRegions finds the columns of few values that follow from where up to three amounts lie.
func (s *search) findRegions() {
	const mostLevels = 200
	var axes []axis
	for _, c := range s.affordable(s.where((*column).isAmount)) {
		rows, next := make([]int32, len(c.codes)), append(make([]int, 1+min(1, c.blanks)), c.counts...)
		next[1] += c.blanks
		for k := range c.levels() {
			next[k+1] += next[k]
		}
		for i, code := range c.codes {
			rows[next[code]] = int32(i)
			next[code]++
		}
		axes = append(axes, axis{c, rows})
	}
	for _, c := range s.affordable(s.where(func(c *column) bool { return c.isDiscrete() && c.levels() <= mostLevels })) {
		if s.ctx.Err() == nil {
			s.findRegion(c, slices.DeleteFunc(slices.Clone(axes), func(a axis) bool { return a.levels() <= 2 || !s.canSet(c.index, a.index) }))
		}
	}
}

func (s *search) findRegion(c *column, axes []axis) {
	r, least := Rule{Kind: Region, Column: c.index, Derives: true, Learned: true, Values: []float64{Blank}}, s.people.least(c)
	for _, x := range c.distinct {
		if c.isPooled(x) {
			r.Values = append(r.Values, x)
		}
	}
	people := s.people.count(c.codes, c.levels())
	axes = filter(axes, func(i int32) bool { return people[c.codes[i]] >= least && !slices.Contains(r.Values, c.values[i]) })
	if len(axes) == 0 || len(axes[0].rows) == 0 {
		return
	}
	// A first tree picks the axes, and a second is grown on the rows that have them all.
	t := s.cut(c, axes)
	if t.wrong > t.patience || len(t.gains) == 0 {
		return
	}
	axes = t.used(axes)
	axes = filter(axes, func(i int32) bool {
		return !slices.ContainsFunc(axes, func(a axis) bool { return a.values[i] == Blank })
	})
	if t = s.cut(c, axes); t.wrong > t.patience || len(t.gains) == 0 {
		return
	}
	axes, boxes := t.used(axes), float64(len(t.cuts)+1)/2
	if r.Cuts = t.cuts; t.wrong > 0 || boxes > 4*float64(c.levels()) {
		if len(axes) >= 2 {
			r.Borders = fitBorders(s.ctx, c, axes[0], axes[1])
		}
		if r.Borders != nil {
			r.Cuts, axes, boxes = nil, axes[:2], float64(2*len(r.Borders.Values))
		} else if t.wrong > 0 {
			return
		}
	}
	columns, places := []*column{c}, 1.0
	for _, a := range axes {
		r.From, columns, places = append(r.From, a.index), append(columns, a.column), places*float64(a.levels())
	}
	// Each box has had its choice of a cut and of a value. Boxes that hold single places are a lookup's matter.
	nats := sum(t.gains)*s.people.news(columns...) - boxes*math.Log(float64(len(axes[0].rows)*c.levels()))
	if slices.Sort(r.From); r.Borders != nil && r.From[0] != axes[0].index {
		slices.Reverse(r.From)
	}
	if nats >= s.proof && 2*boxes <= places && s.add(r) {
		s.functions = append(s.functions, r.columns())
	}
}

func sum(gains map[*column]float64) (nats float64) {
	for _, gain := range slices.Sorted(maps.Values(gains)) {
		nats += gain
	}
	return nats
}

// cutter grows a tree that predicts a column.
type cutter struct {
	*search
	target *column
	cuts   Cuts
	// gains has the rise in log-likelihood that each axis has brought.
	gains map[*column]float64
	// wrong counts the rows that lack the value of their box. Growth stops once they are more than patience.
	wrong, patience int
	// entropy holds n·log n.
	entropy []float64
}

func (s *search) cut(target *column, axes []axis) *cutter {
	n := len(axes[0].rows)
	t := &cutter{search: s, target: target, gains: map[*column]float64{}, entropy: make([]float64, n+1)}
	for i := 1; i <= n; i++ {
		t.entropy[i] = float64(i) * math.Log(float64(i))
	}
	if t.patience = (n - slices.Max(t.tally(axes[0].rows))) / 3; n > 0 {
		t.grow(axes)
	}
	return t
}

// used returns the axes that have cuts, the most useful first.
func (t *cutter) used(axes []axis) []axis {
	axes = slices.DeleteFunc(slices.Clone(axes), func(a axis) bool { return t.gains[a.column] == 0 })
	slices.SortStableFunc(axes, func(a, b axis) int { return cmp.Compare(t.gains[b.column], t.gains[a.column]) })
	return axes
}

func (t *cutter) tally(rows []int32) []int {
	counts := make([]int, t.target.levels())
	for _, i := range rows {
		counts[t.target.codes[i]]++
	}
	return counts
}

func (t *cutter) grow(axes []axis) {
	const mostAxes, mostNodes, leastGain = 3, 1000, 5
	if len(t.gains) == mostAxes {
		axes = t.used(axes)
	}
	rows := axes[0].rows
	counts, gain, best, below := t.tally(rows), 0.0, axis{}, 0
	commonest := slices.Index(counts, slices.Max(counts))
	for _, a := range axes {
		if counts[commonest] == len(rows) || t.wrong > t.patience || len(t.cuts) > mostNodes || t.ctx.Err() != nil {
			break
		}
		if nats, n := t.bestCut(a, counts); nats > gain {
			gain, best, below = nats, a, n
		}
	}
	if gain < leastGain {
		i := rows[slices.IndexFunc(rows, func(i int32) bool { return int(t.target.codes[i]) == commonest })]
		t.cuts, t.wrong = append(t.cuts, Cut{At: t.target.values[i]}), t.wrong+len(rows)-counts[commonest]
		return
	}
	at, last := len(t.cuts), best.rows[below-1]
	t.cuts = append(t.cuts, Cut{Column: best.index, At: roundest(best.values[last], best.values[best.rows[below]])})
	t.gains[best.column] += gain
	t.grow(filter(axes, func(i int32) bool { return best.codes[i] <= best.codes[last] }))
	t.cuts[at].Else = len(t.cuts)
	t.grow(filter(axes, func(i int32) bool { return best.codes[i] > best.codes[last] }))
}

// bestCut returns the largest rise in log-likelihood from a cut that leaves enough people on both sides, and the rows below it.
func (t *cutter) bestCut(a axis, counts []int) (gain float64, below int) {
	n, least := len(a.rows), t.people.least(t.target, a.column)
	margin := func(row func(k int) int32) (k int) {
		var people []int32
		for ; k < n && len(people) < least; k++ {
			if person := t.people.Of[row(k)]; !slices.Contains(people, person) {
				people = append(people, person)
			}
		}
		return k
	}
	first, last := margin(func(k int) int32 { return a.rows[k] }), n-margin(func(k int) int32 { return a.rows[n-1-k] })
	inside, nats := make([]int, len(counts)), t.entropy[n]
	for k, i := range a.rows[:last] {
		code := t.target.codes[i]
		in, out := inside[code], counts[code]-inside[code]
		nats += t.entropy[in+1] - t.entropy[in] + t.entropy[out-1] - t.entropy[out]
		inside[code]++
		if rise := nats - t.entropy[k+1] - t.entropy[n-k-1]; rise > gain && k+1 >= first && a.codes[i] != a.codes[a.rows[k+1]] {
			gain, below = rise, k+1
		}
	}
	return gain, below
}
