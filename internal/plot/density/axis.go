package density

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/nashgan/nashgan/data"
)

// axis divides an interval into equal bins. A value x has the place (x − origin)/unit,
// so that ticks stay short and apart on data of any offset and scale. low and high are places.
type axis struct {
	label        string
	origin, unit float64
	low, high    float64
	bins         int
}

func newAxis(name string, low, high float64, bins int) axis {
	a, span := axis{label: name, unit: 1, bins: bins}, high-low
	power := int(math.Floor(math.Log10(span)))
	var notes []string
	if math.Abs(low) > 3000*span {
		// The origin is the number with the fewest digits near the interval.
		for digits := 0; digits < 17 && math.Abs(a.origin-low) > 5*span; digits++ {
			a.origin, _ = strconv.ParseFloat(strconv.FormatFloat(low, 'e', digits, 64), 64)
		}
		if notes = []string{fmt.Sprint("minus ", a.origin)}; a.origin < 0 {
			notes[0] = fmt.Sprint("plus ", -a.origin)
		}
	}
	if power < -2 || power > 5 {
		a.unit = math.Pow10(max(power-1, -307))
		notes = append(notes, fmt.Sprintf("in units of %.0e", a.unit))
	}
	if notes != nil {
		a.label += "\n" + strings.Join(notes, ", ")
	}
	a.low, a.high = a.place(low), a.place(high)
	return a
}

// axesAround spans every mode of a mixture in one or two dimensions, with a margin.
// The axes are equally long, so that round modes look round.
func axesAround(truth *data.Mixture, bins int) (axes []axis) {
	middles, span := make([]float64, truth.Dim()), 0.0
	for j := range middles {
		low, high := math.Inf(1), math.Inf(-1)
		for _, mode := range truth.Modes() {
			low, high = min(low, mode.Mean[j]-4*mode.Sigma), max(high, mode.Mean[j]+4*mode.Sigma)
		}
		middles[j], span = (low+high)/2, max(span, high-low)
	}
	for j, middle := range middles {
		axes = append(axes, newAxis("xy"[j:j+1], middle-0.6*span, middle+0.6*span, bins))
	}
	return axes
}

func (a axis) place(x float64) float64 { return (x - a.origin) / a.unit }

func (a axis) width() float64 { return (a.high - a.low) / float64(a.bins) }

func (a axis) edge(bin int) float64 { return a.low + float64(bin)*a.width() }

func (a axis) centre(bin int) float64 { return a.edge(bin) + a.width()/2 }

// bin takes a value in the data's units.
func (a axis) bin(x float64) (bin int, inside bool) {
	at := a.place(x)
	if !(at >= a.low && at < a.high) {
		return 0, false
	}
	return min(int((at-a.low)/a.width()), a.bins-1), true
}

// ticks marks a few round places. gonum's own would put 2.5 on an axis of whole numbers.
func (a axis) ticks(whole bool) (ticks plot.ConstantTicks) {
	least := (a.high - a.low) / 5.5
	if whole {
		least = max(least, 1/a.unit)
	}
	power := math.Floor(math.Log10(least))
	step := math.Pow(10, power)
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= least {
			step *= factor
			break
		}
	}
	decimals := max(0, int(math.Ceil(-math.Log10(step)-1e-9)))
	for i := math.Ceil(a.low / step); i*step <= a.high; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step+0, 'f', decimals, 64)})
	}
	// Long labels would run into each other in a small panel.
	if len(ticks) > 3 && len(ticks)*len(ticks[0].Label) > 18 {
		for i := 1; i < len(ticks); i += 2 {
			ticks[i].Label = ""
		}
	}
	return ticks
}

// noteOutside writes in a plot's corner the share of the draws that it can't show, unless that is tiny.
func noteOutside(p *plot.Plot, share float64) {
	if share >= 0.005 {
		p.Legend.Add(fmt.Sprintf("%.0f %% outside", max(1, 100*share)))
	}
}
