package density

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nashgan/nashgan/internal/kind/table/crowd"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/plot/figure"
	"github.com/nashgan/nashgan/internal/rng"
)

// A figure of a table shows at most so many rows in a histogram, dots in a pair, columns in pairs, and columns in all.
const (
	mostRows    = 50000
	mostDots    = 400
	mostPaired  = 6
	mostColumns = 24
)

// panels is a density in any number of dimensions, as marginals and pairs, against real rows.
type panels struct {
	realName, note string
	columns        []column
	marginals      []marginal
	// pairs[i][j] has column j across and column i up, for j < i.
	pairs [][]*heat
}

func forRows(realName string, real *frame.Table, people []int32, least int) Estimator {
	rows := real.Values
	order := rng.New(0, rng.Rows).Perm(rows.RawMatrix().Rows)
	order = order[:min(len(order), mostRows)]
	shown, note := chooseColumns(real)
	who := owners{make([]int32, len(order)), least}
	for i, row := range order {
		if who.people[i] = int32(row); people != nil {
			who.people[i] = people[row]
		}
	}
	var columns []column
	for _, j := range shown {
		values := make([]float64, len(order))
		for i, row := range order {
			values[i] = rows.At(row, j)
		}
		if slices.ContainsFunc(values, func(x float64) bool { return !math.IsNaN(x) && !real.Columns[j].IsApart(x) }) {
			columns = append(columns, newColumn(j, real.Columns[j], values, who))
		}
	}
	return func(draws *mat.Dense) Density {
		t := &panels{realName: realName, note: note, columns: columns, pairs: make([][]*heat, min(len(columns), mostPaired))}
		for _, c := range columns {
			t.marginals = append(t.marginals, newMarginal(c, draws))
		}
		for i := range t.pairs {
			for j := range i {
				t.pairs[i] = append(t.pairs[i], newPair(columns[j], columns[i], draws))
			}
		}
		return t
	}
}

// chooseColumns returns the columns to plot, and a note on the others.
func chooseColumns(real *frame.Table) (shown []int, note string) {
	var constant, notes []string
	for j, c := range real.Columns {
		first, varies := real.Values.At(0, j), false
		for i := 0; i < real.Values.RawMatrix().Rows && !varies; i++ {
			varies = cmp.Compare(real.Values.At(i, j), first) != 0
		}
		switch {
		case c.Kind == frame.Identifier:
		case varies:
			shown = append(shown, j)
		default:
			constant = append(constant, fmt.Sprintf("%s = %s", label(j, c.Name), cmp.Or(shorten(c.Format(first), 26), "blank")))
		}
	}
	if len(shown) == 0 {
		return []int{0}, "every column is constant"
	}
	if len(shown) > mostColumns {
		notes = append(notes, fmt.Sprintf("marginals of the first %d of %d columns", mostColumns, len(shown)))
	}
	if len(shown) > mostPaired {
		notes = append(notes, fmt.Sprintf("pairs of the first %d columns", mostPaired))
	}
	if len(constant) > 2 {
		notes = append(notes, fmt.Sprintf("%d constant columns are not shown", len(constant)))
	} else if len(constant) > 0 {
		notes = append(notes, "constant: "+strings.Join(constant, ", "))
	}
	return shown[:min(len(shown), mostColumns)], strings.Join(notes, "; ")
}

func newPair(x, y column, draws *mat.Dense) *heat {
	n, _ := draws.Dims()
	bins := min(100, max(30, int(math.Sqrt(float64(n))/3)))
	h := newHeat(x.axis(bins, x.whole()), y.axis(bins, y.whole()))
	across, _ := x.of(draws)
	up, _ := y.of(draws)
	for i := range n {
		// The marginals tell of blanks.
		if !math.IsNaN(across[i]) && !math.IsNaN(up[i]) {
			h.add(across[i], up[i], 1/float64(n), 1)
		}
	}
	// The square root keeps thin tails in sight. The shades follow the bulk of the draws: by the peak, one spike would make all else white.
	cells := slices.Sorted(slices.Values(h.cells))
	bulk := stat.Quantile(0.7, stat.Empirical, cells, cells)
	h.power = func(value float64) float64 { return faintest + 0.55*(strongest-faintest)*math.Sqrt(value/bulk) }
	return h
}

// pair plots real rows as dots on the map of the draws.
func (t *panels) pair(i, j int) *plot.Plot {
	h, x, y := t.pairs[i][j], t.columns[j], t.columns[i]
	p := figure.NewPlot("", h.x.label, h.y.label)
	if x.least > 1 {
		p.Add(h, cellDots(x, y, h))
	} else {
		p.Add(h, rowDots(x, y, h))
	}
	noteOutside(p, h.outside)
	p.X.Tick.Marker, p.Y.Tick.Marker = x.ticks(h.x), y.ticks(h.y)
	return p
}

// rowDots has a dot for each of some rows.
func rowDots(x, y column, h *heat) *plotter.Scatter {
	dots, jitter := newDots(), rng.New(0, rng.Rows)
	// Whole numbers are spread over their cell, or all rows with one value would be one dot.
	spread := func(c column, a axis, row int) float64 {
		if c.whole() {
			return a.place(c.values[row] + 0.7*(jitter.Float64()-0.5))
		}
		return a.place(c.values[row])
	}
	for row := range min(len(x.values), mostDots) {
		_, insideX := h.x.bin(x.values[row])
		if _, insideY := h.y.bin(y.values[row]); insideX && insideY {
			dots.XYs = append(dots.XYs, plotter.XY{X: spread(x, h.x, row), Y: spread(y, h.y, row)})
		}
	}
	return dots
}

// cellDots has a dot in each cell of a coarse grid that enough people are in. Its area follows their rows.
func cellDots(x, y column, h *heat) *plotter.Scatter {
	bins := min(20, max(3, int(math.Sqrt(float64(slices.Max(x.people)))/2)))
	across, up := x.coarse(h.x, bins), y.coarse(h.y, bins)
	cells := make([]float64, len(x.values))
	for i := range cells {
		col, insideX := across.bin(x.values[i])
		row, insideY := up.bin(y.values[i])
		if cells[i] = -1; insideX && insideY {
			cells[i] = float64(row*across.bins + col)
		}
	}
	dots, rows := newDots(), []int{}
	for _, g := range crowd.Tally(cells, x.people, x.least) {
		if cell := int(g.Value); cell >= 0 && len(g.People) >= x.least {
			dots.XYs, rows = append(dots.XYs, plotter.XY{X: across.centre(cell % across.bins), Y: up.centre(cell / across.bins)}), append(rows, g.Rows)
		}
	}
	dots.GlyphStyleFunc = func(i int) draw.GlyphStyle {
		style := dots.GlyphStyle
		style.Radius = vg.Length(0.5 + 2.5*math.Sqrt(float64(rows[i])/float64(slices.Max(rows))))
		return style
	}
	return dots
}

func newDots() *plotter.Scatter {
	return &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: figure.Vermillion, Radius: 1, Shape: draw.CircleGlyph{}}}
}

func (t *panels) views() (views []*plot.Plot) {
	if len(t.columns) > 1 {
		views = append(views, t.pair(1, 0))
	}
	for _, m := range t.marginals[:min(len(t.marginals), 2)] {
		views = append(views, m.plot())
	}
	return views
}

// row puts the legend on the right.
func (t *panels) row(c draw.Canvas, plots []*plot.Plot) {
	const keyWidth = 78
	figure.DrawRow(draw.Crop(c, 0, -keyWidth-10, 0, 0), plots...)
	legend := figure.NewPlot("", "", "").Legend
	legend.Left = true
	rows, draws := t.marginals[0].lines()
	if len(t.columns) == 1 {
		legend.Add(t.realName, rows)
		legend.Add("generated", draws)
	} else {
		legend.Add(t.realName, rows, newDots())
		legend.Add("generated", t.pairs[1][0], draws)
	}
	legend.Draw(draw.Crop(c, c.Size().X-keyWidth, 0, 0, -14))
}

// PNG has the marginals on the diagonal and the pairs below it. The marginals of further columns follow in rows.
func (t *panels) PNG(title string) ([]byte, error) {
	if t.note != "" {
		title += "\n" + t.note
	}
	switch len(t.columns) {
	case 1:
		return figure.Render(title, 9.5, 4.2, func(c draw.Canvas) { t.row(c, t.views()) })
	case 2:
		return figure.Render(title, 13.5, 4.6, func(c draw.Canvas) { t.row(c, t.views()) })
	}
	across := len(t.pairs)
	rows := make([][]*plot.Plot, across+(len(t.columns)-1)/across)
	for i := range rows {
		rows[i] = make([]*plot.Plot, across)
	}
	for i, m := range t.marginals {
		if i >= across {
			rows[across-1+i/across][i%across] = m.plot()
			continue
		}
		for j := range i {
			rows[i][j] = t.pair(i, j)
		}
		rows[i][i] = m.plot()
	}
	inches := min(3.2, 16/vg.Length(across))
	return figure.Render(title, vg.Length(across)*inches, vg.Length(len(rows))*0.85*inches+0.5, func(c draw.Canvas) {
		tiles := draw.Tiles{Rows: len(rows), Cols: 1, PadY: 10}
		for i, plots := range rows {
			figure.DrawRow(tiles.At(c, 0, i), plots...)
		}
		t.row(tiles.At(c, 0, 0), nil)
	})
}
