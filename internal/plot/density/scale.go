package density

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/plot/figure"
)

// A scale lays a column's values along an axis.
type scale interface {
	place(value float64) float64
	// ticks marks some places between two.
	ticks(low, high float64) plot.ConstantTicks
}

// levels puts the commonest categories at 0, 1, 2 and so on, blanks among them, and all others after those.
type levels struct {
	places map[float64]float64
	names  []string
}

const blankLevel, mostLevels = -1, 10

func newLevels(about frame.Column, values []float64) levels {
	counts := map[float64]int{}
	for _, x := range values {
		counts[levelOf(x)]++
	}
	common := slices.SortedFunc(maps.Keys(counts), func(a, b float64) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	l := levels{places: map[float64]float64{}}
	for place, x := range common {
		if place == mostLevels-1 && len(common) > mostLevels {
			l.names = append(l.names, fmt.Sprint(len(common)-place, " others"))
			break
		}
		name := "(blank)"
		if x != blankLevel {
			name = figure.Legible(strings.Join(strings.Fields(about.Format(x)), " "))
		}
		if strings.ContainsRune(name, figure.Missing) {
			name = fmt.Sprint("no. ", place+1)
		}
		l.places[x], l.names = float64(place), append(l.names, shorten(name, 24))
	}
	return l
}

func levelOf(value float64) float64 {
	if math.IsNaN(value) {
		return blankLevel
	}
	return value
}

func (l levels) place(value float64) float64 {
	if place, found := l.places[levelOf(value)]; found {
		return place
	}
	return float64(len(l.places))
}

// areLong is true of names that would crowd out a panel. Numbers then mark the axes, and the marginal has the names in its bars.
func (l levels) areLong() bool {
	return slices.ContainsFunc(l.names, func(name string) bool { return len([]rune(name)) > min(8, 21/len(l.names)) })
}

func (l levels) ticks(_, _ float64) (ticks plot.ConstantTicks) {
	for place, name := range l.names {
		if l.areLong() {
			name = strconv.Itoa(place + 1)
		}
		ticks = append(ticks, plot.Tick{Value: float64(place), Label: name})
	}
	return ticks
}

// dates is a scale of seconds, marked with as much of the date as the span needs.
type dates struct{ about frame.Column }

func (dates) place(value float64) float64 { return value }

func (d dates) ticks(low, high float64) (ticks plot.ConstantTicks) {
	const day = 24 * 3600
	layout := "2006-01-02"
	switch span := high - low; {
	case span < 600:
		layout = "15:04:05"
	case span < 1.5*day:
		layout = "15:04"
	case span < 6*day:
		layout = "Jan 2 15:04"
	case span > 1000*day:
		layout = "2006-01"
	}
	for _, share := range []float64{0.17, 0.83} {
		at := low + share*(high-low)
		ticks = append(ticks, plot.Tick{Value: at, Label: d.about.Time(at).Format(layout)})
	}
	return ticks
}

// logarithmic is the scale asinh(value/linear), which is even within ±linear, and so takes zero and negative values too.
type logarithmic struct{ linear float64 }

// longTail returns a scale for values whose middle half would fill under a tenth of an even axis. They are multiples of step.
func longTail(sorted []float64, step float64) (l logarithmic, found bool) {
	at := func(share float64) float64 { return sorted[int(math.Round(share*float64(len(sorted)-1)))] }
	span := at(0.99) - at(0.01)
	// Far from zero a logarithm spreads nothing.
	if len(sorted) < 60 || at(0.75)-at(0.25) >= span/10 || math.Abs(at(0.5)) > span/2 {
		return l, false
	}
	var sizes []float64
	for _, x := range sorted {
		if x != 0 {
			sizes = append(sizes, math.Abs(x))
		}
	}
	slices.Sort(sizes)
	// Bins finer than the step would make a comb.
	l.linear = max(sizes[len(sizes)/20], 10*step, span/1e100)
	return l, l.linear < span/10
}

func (l logarithmic) place(value float64) float64 { return math.Asinh(value / l.linear) }

func (l logarithmic) ticks(low, high float64) (ticks plot.ConstantTicks) {
	values, every := []float64{0}, 1+int((high-low)/math.Ln10/5)
	for power := int(math.Ceil(math.Log10(l.linear))); power <= 308; power += every {
		values = append(values, -math.Pow10(power), math.Pow10(power))
	}
	slices.Sort(values)
	for _, x := range values {
		if at := l.place(x); low <= at && at <= high {
			ticks = append(ticks, plot.Tick{Value: at, Label: strconv.FormatFloat(x, 'g', 5, 64)})
		}
	}
	return ticks
}
