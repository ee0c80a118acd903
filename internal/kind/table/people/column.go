package people

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// A key numbers each row's value from 0, and has −1 for a blank.
type key struct {
	codes []int32
	// counts has the rows of each value, and filled is their sum.
	counts []int
	filled int
}

// newKey also returns the distinct values, in the order of their codes.
func newKey[T comparable](rows int, value func(row int) (x T, filled bool)) (k key, distinct []T) {
	codes := map[T]int32{}
	k.codes = make([]int32, rows)
	for i := range rows {
		x, filled := value(i)
		if !filled {
			k.codes[i] = -1
			continue
		}
		code, seen := codes[x]
		if !seen {
			code = int32(len(distinct))
			codes[x], distinct, k.counts = code, append(distinct, x), append(k.counts, 0)
		}
		k.codes[i], k.counts[code], k.filled = code, k.counts[code]+1, k.filled+1
	}
	return k, distinct
}

func (k key) size() int { return len(k.counts) }

func (k key) rowsEach() float64 { return float64(k.filled) / float64(max(1, k.size())) }

// with returns the key of the pairs of values.
func (k key) with(other key) key {
	pairs, _ := newKey(len(k.codes), func(i int) ([2]int32, bool) {
		return [2]int32{k.codes[i], other.codes[i]}, max(k.codes[i], other.codes[i]) >= 0
	})
	return pairs
}

// hasHead reports whether a tenth of the values have much of the rows, as places and products do.
func (k key) hasHead() bool {
	head := 0
	for _, n := range slices.Sorted(slices.Values(k.counts))[k.size()-k.size()/10:] {
		head += n
	}
	return 5*head >= 2*k.filled
}

// twins returns up to a few thousand pairs of rows that share a value, each with the last before it.
func (k key) twins() (pairs [][2]int) {
	last, every := slices.Repeat([]int{-1}, k.size()), 1+(k.filled-k.size())/2000
	for i, code := range k.codes {
		if code >= 0 {
			if last[code] >= 0 && i%every == 0 {
				pairs = append(pairs, [2]int{last[code], i})
			}
			last[code] = i
		}
	}
	return pairs
}

// column is what is known of one of a file's.
type column struct {
	key
	name string
	// cells has the distinct values as text, unless they are fractions.
	cells []string
	// kind is as frame tells it, or "" if it can't, and values has the first rows as it reads them.
	kind   frame.Kind
	values []float64
	// ties is the chance that two rows have the same value.
	ties float64
	// asked is the user's kind, and its name may say that it is a thing or a measure.
	asked          string
	thing, measure bool
	// why is the reason to take it for an identifier, or "".
	why string
	// owns has the columns that it decides, if it is one.
	owns []*column
}

func newColumn(file *tabular.Table, j int, asked string) *column {
	c, width := &column{name: file.Names[j], asked: asked}, len(file.Names)
	c.kind, c.values = frame.Peek(file, j)
	c.thing, c.measure = thingName.MatchString(words(c.name)), measureName.MatchString(words(c.name))
	rows, fractions := len(file.Values)/width, c.kind == frame.Number && slices.ContainsFunc(c.values, func(x float64) bool { return x > math.Floor(x) })
	if file.Lines != nil && (!fractions || file.Faults[j] != nil || asked == string(frame.Identifier)) {
		all, texts := newKey(rows, func(i int) (string, bool) { return file.Cells[j][i], true })
		// A name with another kind of space is the same person's.
		if slices.ContainsFunc(texts, func(text string) bool { return frame.Plain(text) != text }) {
			all, texts = newKey(rows, func(i int) (string, bool) { return frame.Plain(file.Cells[j][i]), true })
		}
		filled := make([]bool, len(texts))
		for code, text := range texts {
			x, isNumber := tabular.Number(text, '.')
			if filled[code] = !isNumber || !math.IsNaN(x); filled[code] {
				c.cells = append(c.cells, text)
			}
		}
		if c.key = all; len(c.cells) < len(texts) {
			c.key, _ = newKey(rows, func(i int) (int32, bool) { return all.codes[i], filled[all.codes[i]] })
		}
	} else {
		var numbers []float64
		c.key, numbers = newKey(rows, func(i int) (float64, bool) { return file.Values[i*width+j], !math.IsNaN(file.Values[i*width+j]) })
		for i := 0; i < len(numbers) && (!fractions || asked == string(frame.Identifier)); i++ {
			c.cells = append(c.cells, strconv.FormatFloat(numbers[i], 'f', -1, 64))
		}
	}
	for _, n := range c.counts {
		c.ties += math.Pow(float64(n)/float64(c.filled), 2)
	}
	return c
}

// most reports whether four in five of the column's values pass a test. It looks at a few hundred.
func (c *column) most(pass func(cell string) bool) bool {
	tried, passed := 0, 0
	for i := 0; i < len(c.cells); i += 1 + len(c.cells)/300 {
		if tried++; pass(c.cells[i]) {
			passed++
		} else if tried-passed > 20+tried/2 {
			return false
		}
	}
	return tried > 0 && 5*passed >= 4*tried
}

// follows reports whether twins nearly always have the same value in the column, far beyond chance. People move, and some share a name.
func (c *column) follows(twins [][2]int) bool {
	const enough = 10
	compared, differ := 0.0, 0.0
	for _, pair := range twins {
		a, b := c.codes[pair[0]], c.codes[pair[1]]
		if a < 0 || b < 0 {
			continue
		}
		if compared++; a != b {
			differ++
		}
		if differ > 50+compared/2 {
			return false
		}
	}
	byChance := compared * (1 - c.ties)
	return byChance >= enough && differ <= byChance/4
}

// isSmoothIn reports whether the column changes little from one value of another to the next, as a formula or a series does.
func (c *column) isSmoothIn(other *column) bool {
	if !c.isOrdered() || !other.isOrdered() {
		return false
	}
	var points [][2]float64
	for i, x := range other.values {
		if !math.IsNaN(x) && !math.IsNaN(c.values[i]) {
			points = append(points, [2]float64{x, c.values[i]})
		}
	}
	slices.SortStableFunc(points, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	var series []float64
	for _, p := range slices.CompactFunc(points, func(a, b [2]float64) bool { return a[0] == b[0] }) {
		series = append(series, p[1])
	}
	sorted, moved := slices.Sorted(slices.Values(series)), 0
	for i := 1; i < len(series); i++ {
		from, _ := slices.BinarySearch(sorted, series[i-1])
		to, _ := slices.BinarySearch(sorted, series[i])
		moved += max(from-to, to-from)
	}
	// In a random order each step would cross a third of the ranks.
	return 6*moved < len(series)*len(series)
}

func (c *column) isOrdered() bool { return c.kind == frame.Number || c.kind == frame.Date }
