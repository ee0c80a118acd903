package ranks

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mathext"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/invariants"
	"github.com/nashgan/nashgan/internal/kind/table/strata"
)

// Marginal is one variable's distribution, as pieces in the order of their ranks. Piece i stands
// for Rows[i] real rows, and is uniform from Low[i] to High[i]. A category or a point mass has both equal.
type Marginal struct {
	Low  []float64 `json:"low"`
	High []float64 `json:"high"`
	Rows []int     `json:"rows"`
	// Classes has the number of pieces in each class of package strata.
	Classes []int `json:"classes"`
	// A value inside a piece is rounded to Origin plus a multiple of Step, to Places decimals, and to Digits significant digits. A Step or Digits of 0 doesn't round.
	Origin float64 `json:"origin,omitempty"`
	Step   float64 `json:"step,omitempty"`
	Places int     `json:"places"`
	Digits int     `json:"digits,omitempty"`
	// Decimals, if most values have fewer than Places, has the usual number in each piece.
	Decimals []int `json:"decimals,omitempty"`
}

func (m *Marginal) add(low, high float64, rows int) {
	m.Low, m.High, m.Rows = append(m.Low, low), append(m.High, high), append(m.Rows, rows)
}

func total(counts []int) (n int) {
	for _, count := range counts {
		n += count
	}
	return n
}

// levels returns a marginal that takes no other values than these, in this order.
func levels(values []float64, counts []int) Marginal {
	return Marginal{Low: values, High: values, Rows: counts}
}

// isComplete reports whether new rows would seldom bring a new value: by Good and Turing's estimate,
// that chance is the share of the rows whose value occurs once.
func isComplete(distinct []float64, counts []int, chance float64) bool {
	if distinct[0] == invariants.Blank {
		counts = counts[1:]
	}
	single := 0
	for _, n := range counts {
		if n == 1 {
			single++
		}
	}
	if len(counts) <= 20 {
		chance = max(chance, 0.25)
	}
	return len(counts) < 2 || len(counts) <= 2000 && float64(single) <= chance*float64(total(counts))
}

// usualPlaces returns the median number of decimals of up to 101 of the values.
func usualPlaces(values []float64) int {
	var places []int
	for i := 0; i < len(values); i += 1 + len(values)/100 {
		places = append(places, frame.Places(values[i:i+1]))
	}
	slices.Sort(places)
	return places[len(places)/2]
}

// measurePrecision finds the coarsest rounding that leaves the sorted values as they are.
func (m *Marginal) measurePrecision(values []float64) {
	m.Places = frame.Places(values)
	scale, step := math.Pow10(m.Places), int64(0)
	for _, x := range values {
		if m.Places == frame.AnyPlaces || max(math.Abs(x), math.Abs(values[0]))*scale > 1e15 {
			step = 0
			break
		}
		for rest := int64(math.Round((x - values[0]) * scale)); rest != 0; {
			step, rest = rest, step%rest
		}
	}
	// A few values may share a divisor by chance.
	if len(values) >= 8 && step > 0 {
		m.Origin, m.Step = float64(int64(math.Round(values[0]*scale))%step)/scale, float64(step)/scale
	}
	const allDigits = 15
	for _, x := range values {
		mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(x), 'e', -1, 64), "e")
		if m.Digits = max(m.Digits, len(mantissa)-1, 1); m.Digits > allDigits {
			break
		}
	}
	// Digits matter only where they are coarser than the decimals.
	if largest := max(-values[0], values[len(values)-1]); m.Digits > allDigits || len(values) < 8 || largest*scale < math.Pow10(m.Digits) && m.Places < frame.AnyPlaces {
		m.Digits = 0
	}
}

// value returns the value that lies a share of the way through a piece.
func (m *Marginal) value(piece int, share float64) float64 {
	low, high := m.Low[piece], m.High[piece]
	if low == high {
		return low
	}
	x := low + share*(high-low)
	if m.Step > 0 {
		x = m.Origin + m.Step*math.Round((x-m.Origin)/m.Step)
	}
	if m.Digits > 0 {
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', m.Digits-1, 64), 64)
	}
	if m.Decimals != nil {
		for places := m.Decimals[piece]; places < m.Places; places++ {
			if rounded := frame.Round(x, places); rounded >= low && rounded <= high {
				return rounded
			}
		}
	}
	return frame.Round(x, m.Places)
}

// classify groups the pieces into classes. Blanks and spikes get their own. The rest are cut at even steps
// of the normal score, which keeps the classes small in the tails; or of the rank, if they are categories.
// A class also ends where parts says that two neighbouring values differ in kind.
func (m *Marginal) classify(ordered bool, parts func(a, b float64) bool) {
	const few, reach = 48, 3
	n, below, spacing := total(m.Rows), 0, 0.25
	if n < 3000 {
		spacing = 0.4
	}
	isSpike := func(i int) bool {
		if m.Low[i] != m.High[i] || m.Rows[i] < max(8, n/500) {
			return m.Low[i] == invariants.Blank
		}
		return ordered || 50*m.Rows[i] >= n
	}
	last := math.NaN()
	for i, rows := range m.Rows {
		rank := (float64(below) + float64(rows)/2) / float64(n)
		band := math.Floor(few * rank)
		if ordered {
			band = math.Floor(max(-reach, min(reach, mathext.NormalQuantile(rank))) / spacing)
		}
		// Past half of the limit only the bands count, so that they have room.
		room := len(m.Classes) < strata.MaxClasses/2
		alone := len(m.Rows) <= few && slices.Equal(m.Low, m.High) || room && isSpike(i)
		if alone || band != last || room && parts(m.High[i-1], m.Low[i]) {
			m.Classes = append(m.Classes, 0)
		}
		m.Classes[len(m.Classes)-1]++
		if last, below = band, below+rows; alone {
			last = math.NaN()
		}
	}
}

// classRows returns the real rows of each class.
func (m *Marginal) classRows() (rows []float64) {
	pieces := m.Rows
	for _, n := range m.Classes {
		rows, pieces = append(rows, float64(total(pieces[:n]))), pieces[n:]
	}
	return rows
}

// fill returns the value of each draw. Those of a class are spread evenly over it, in the order of ranked.
func (m *Marginal) fill(ranked []int32, classes []strata.Class, offset func() float64) []float64 {
	// Each class has a cursor: its current piece, and its real rows below that.
	type cursor struct {
		piece, last        int
		below, seen, draws float64
	}
	cursors, rows, first := make([]cursor, len(m.Classes)), m.classRows(), 0
	for k, n := range m.Classes {
		cursors[k].piece, cursors[k].last, first = first, first+n-1, first+n
	}
	for _, k := range classes {
		cursors[k].draws++
	}
	values := make([]float64, len(ranked))
	for _, i := range ranked {
		c := &cursors[classes[i]]
		position := (c.seen + offset()) / c.draws * rows[classes[i]]
		for ; c.piece < c.last && position >= c.below+float64(m.Rows[c.piece]); c.piece++ {
			c.below += float64(m.Rows[c.piece])
		}
		values[i] = m.value(c.piece, (position-c.below)/float64(m.Rows[c.piece]))
		c.seen++
	}
	return values
}

func (m *Marginal) check() error {
	n := len(m.Rows)
	decimalsFit := m.Decimals == nil || len(m.Decimals) == n && n > 0 && slices.Min(m.Decimals) >= 0 && m.Places <= frame.AnyPlaces
	if !decimalsFit || n == 0 || len(m.Low) != n || len(m.High) != n || slices.Min(m.Rows) < 1 || slices.Max(m.Rows) > math.MaxInt32 || m.Digits > 17 ||
		len(m.Classes) == 0 || len(m.Classes) > strata.MaxClasses || slices.Min(m.Classes) < 1 || slices.Max(m.Classes) > n || total(m.Classes) != n {
		return errors.New("a column's distribution is incomplete")
	}
	return nil
}
