package frame

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

const digits = "0123456789"

// Affixes stand round a number's digits.
type Affixes struct {
	Prefix string `json:"prefix,omitempty"`
	Suffix string `json:"suffix,omitempty"`
}

func (c *Column) formatNumber(x float64) string {
	around := Affixes{c.Prefix, c.Suffix}
	if x < 0 && c.Negative != nil {
		around, x = *c.Negative, -x
	}
	var text string
	switch {
	case c.Spans != nil:
		text = c.formatDuration(x)
	case c.Width > 0:
		text = padded(x, c.Width, 0)
	case c.Places > 0, c.FewestPlaces > 0 && math.Abs(x) < 1e16 && Round(x, c.FewestPlaces) == x:
		text = strconv.FormatFloat(x, 'f', max(c.Places, c.FewestPlaces), 64)
	case math.Abs(x) < 1e21 && x == math.Trunc(x), c.Mark != "":
		text = strconv.FormatFloat(x, 'f', -1, 64)
	default:
		text = strconv.FormatFloat(x, 'g', -1, 64)
	}
	if c.Mark != "" {
		whole, fraction, found := strings.Cut(text, ".")
		for at := len(whole) - 3; at > 0; at -= 3 {
			whole = whole[:at] + c.Thousands + whole[at:]
		}
		if text = whole; found {
			text += c.Mark + fraction
		}
	}
	return around.Prefix + text + around.Suffix
}

// padded writes x with at least so many digits before the point.
func padded(x float64, width, places int) string {
	text := strconv.FormatFloat(x, 'f', places, 64)
	whole, _, _ := strings.Cut(text, ".")
	return strings.Repeat("0", max(0, width-len(whole))) + text
}

// amount matches a number with its sign and its unit, such as -$3.50, (1,200), 12 mm or 5-.
var amount = regexp.MustCompile(`^([-+−(]?(?:[A-Z]{0,2}\p{Sc}\p{Zs}*)?[-+−(]?)((?:[\d.,][\d.,'’\p{Zs}]*)?\d)(\)?(?:\p{Zs}?[^\d\s\p{Zs}.,:/()-][^\d\s()]{0,5}?)??[)-]?)$`)

// splitAmount returns what stands round a cell's digits, and the digits.
func splitAmount(cell string) (around Affixes, number string) {
	if bare := strings.TrimPrefix(cell, "-"); bare != "" && strings.Trim(bare, digits+".") == "" {
		return Affixes{Prefix: cell[:len(cell)-len(bare)]}, bare
	}
	if m := amount.FindStringSubmatch(cell); m != nil && strings.Count(cell, "(") == strings.Count(cell, ")") {
		return Affixes{m[1], m[3]}, m[2]
	}
	return Affixes{}, cell
}

func (a Affixes) isNegative() bool {
	return strings.ContainsAny(a.Prefix, "-−(") || strings.HasSuffix(a.Suffix, "-")
}

// unit leaves out the sign.
func (a Affixes) unit() string {
	return strings.TrimSpace(strings.Trim(a.Prefix, "-+−( ") + strings.Trim(a.Suffix, ")- "))
}

func parseAmount(cell string, mark byte) (x float64, around Affixes, ok bool) {
	around, number := splitAmount(cell)
	x, ok = tabular.Number(number, mark)
	if around.isNegative() {
		x = 0 - x
	}
	return x, around, ok && math.Abs(x) <= tabular.MaxValue
}

// commonest returns the key with the highest count, and of several the last in the order of their text.
func commonest[T comparable](counts map[T]int, text func(T) string) (key T) {
	if len(counts) == 0 {
		return key
	}
	return slices.MaxFunc(slices.Collect(maps.Keys(counts)), func(a, b T) int { return cmp.Or(counts[a]-counts[b], cmp.Compare(text(a), text(b))) })
}

func itself(text string) string { return text }

// asNumbers reads a column of plain numbers. Unless numbers are asked for, they may be dates or codes.
func (c cells) asNumbers(asked bool) (Column, []float64, error) {
	column := c.spelling(false)
	wrong := c.misspelled(&column)
	if !asked {
		if dates, values := c.asCompactDates(""); values != nil {
			return dates, values, nil
		}
		if len(wrong) > 0 && c.areCodes(wrong, column.Width > 0) {
			return c.asCategory()
		}
	}
	c.keepSpellings(&column, wrong)
	return column, c.numbers, nil
}

// asAmounts reads numbers that have a unit, a sign of another kind, or words among them. It returns no values unless all cells are such.
func (c cells) asAmounts(mark byte) (Column, []float64) {
	units := map[string]int{}
	for _, cell := range sample(slices.DeleteFunc(slices.Clone(c.text), isMissing)) {
		if _, around, ok := parseAmount(cell, mark); ok && !censored.MatchString(cell) {
			units[around.unit()]++
		}
	}
	if len(units) == 0 {
		return Column{}, nil
	}
	unit, odd, trailing := commonest(units, itself), words{}, 0
	read, dressed := cells{name: c.name, text: c.text, lines: c.lines, numbers: make([]float64, len(c.text)), mark: mark}, unit != ""
	for i, cell := range c.text {
		x, around, ok := parseAmount(cell, mark)
		if !ok || around.unit() != unit {
			if x = math.NaN(); !isMissing(cell) {
				odd[cell]++
			}
		} else if strings.HasSuffix(cell, "-") {
			trailing++
		}
		if read.numbers[i], dressed = x, dressed || ok && around.Suffix != ""; odd.tooMany(i) {
			return Column{}, nil
		}
	}
	n := takeCensus(read.numbers, math.IsNaN)
	// A few numbers and words that all recur, such as 1, 2, 3 and 4+, are levels.
	levels := n.distinct+len(odd) <= 20 && !slices.Contains(slices.Collect(maps.Values(odd)), 1) || n.distinct < 2*len(odd)
	if n.filled == 0 || len(odd) == 0 && !dressed || len(odd) > 0 && (levels || odd.firstTypo(c.text) >= 0) || trailing > 0 && trailing < tabular.Recurrent {
		return Column{}, nil
	}
	column := read.spelling(dressed)
	read.keepSpellings(&column, read.misspelled(&column))
	column.adopt(odd, c.text, read.numbers)
	return column, read.numbers
}

const (
	// sampled is how many cells show how a column is written.
	sampled = 2000
	// fewSpellings is the most numbers of a column that keep a spelling of their own.
	fewSpellings = 3
)

// sample returns cells from all through a column.
func sample(cells []string) (some []string) {
	for i := 0; i < len(cells); i += 1 + len(cells)/sampled {
		some = append(some, cells[i])
	}
	return some
}

// spelling returns a column of numbers that writes them as the cells do. Only with marks does it keep their
// separators: plain numbers are written so that any program reads them.
func (c cells) spelling(marks bool) Column {
	column := Column{Name: c.name, Kind: Number}
	signs, separators := map[bool]map[Affixes]int{false: {}, true: {}}, map[string]int{}
	// places has some of the values that are written with each number of decimals.
	places, endsInZero := map[int][]float64{}, map[int]bool{}
	for i := 0; i < len(c.text); i += 1 + len(c.text)/sampled {
		x, around, ok := parseAmount(c.text[i], c.mark)
		if !ok || c.whole() && math.IsNaN(c.numbers[i]) {
			continue
		}
		_, number := splitAmount(c.text[i])
		whole, fraction, _ := strings.Cut(number, string(c.mark))
		if n := len(fraction); strings.Trim(whole[len(whole)-min(len(whole), 3):]+fraction, digits) == "" {
			endsInZero[n] = endsInZero[n] || strings.HasSuffix(fraction, "0")
			if len(places[n]) <= 2*fewSpellings && !slices.Contains(places[n], x) {
				places[n] = append(places[n], x)
			}
		}
		if x != 0 || len(signs[false]) == 0 && around.unit() != "" {
			signs[x < 0][around]++
		}
		if math.Abs(x) >= 1000 {
			rest := strings.TrimLeft(whole, digits)
			separators[rest[:max(0, strings.IndexAny(rest, digits))]]++
		}
	}
	text := func(a Affixes) string { return a.Prefix + a.Suffix }
	positive, negative := commonest(signs[false], text), commonest(signs[true], text)
	if marks || positive.Prefix == "+" {
		column.Prefix, column.Suffix = positive.Prefix, positive.Suffix
		column.Negative = new(cmp.Or(negative, Affixes{"-" + strings.TrimPrefix(positive.Prefix, "+"), positive.Suffix}))
	}
	if marks {
		column.Mark, column.Thousands = string(c.mark), commonest(separators, itself)
	}
	counts := slices.Sorted(maps.Keys(places))
	if len(counts) == 0 {
		return column
	}
	most := counts[len(counts)-1]
	exact := !slices.ContainsFunc(c.numbers, func(x float64) bool { return !math.IsNaN(x) && Round(x, most) != x })
	switch {
	case exact && most == 0:
		column.Width = paddedWidth(c.text, 0)
	case exact && (len(counts) == 1 || endsInZero[most] && len(places[counts[0]]) <= fewSpellings && len(counts) == 2 && len(places[most]) > 2*fewSpellings):
		// A few values with other decimals, such as 0 or -999, are no part of the rule.
		column.Places = most
	case endsInZero[counts[0]]:
		column.FewestPlaces = counts[0]
	}
	return column
}

// misspelled counts the cells that a column would write otherwise. It gives up once there are too many for a category.
func (c cells) misspelled(column *Column) words {
	wrong := words{}
	for i := 0; c.whole() && i < len(c.text) && len(wrong) <= MaxLevels; i++ {
		if x := c.numbers[i]; !math.IsNaN(x) && column.Format(x) != c.text[i] {
			wrong[c.text[i]]++
		}
	}
	return wrong
}

// whole reports whether there is text for each row.
func (c cells) whole() bool { return c.lines != nil }

// areCodes reports whether cells that recur would merge or change if they were numbers: 1.10 beside 1.1, 007 beside 7, or 18 digits.
func (c cells) areCodes(wrong words, padded bool) bool {
	const longest, fewVersions = 15, 200
	all, merged := takeCensus(c.text, isMissing), padded
	if 3*all.single > all.filled || all.distinct > MaxLevels {
		return false
	}
	for cell := range wrong {
		whole, fraction, _ := strings.Cut(cell, ".")
		if strings.Trim(whole, digits) == "" && (len(whole) > longest || len(whole) > 1 && whole[0] == '0') {
			return true
		}
		twin := strings.TrimSuffix(cell, "0")
		merged = merged || all.distinct <= fewVersions && wrong[cell] > 1 && len(fraction) > 1 && twin != cell && slices.Contains(c.text, twin)
	}
	return merged
}

// keepSpellings gives a few common numbers their own spelling, as 0 beside +1.50 or -999 beside 12.50 need.
func (c cells) keepSpellings(column *Column, wrong words) {
	if len(wrong) > fewSpellings {
		return
	}
	for _, cell := range slices.Sorted(maps.Keys(wrong)) {
		x, rows := c.numbers[slices.Index(c.text, cell)], 0
		for _, y := range c.numbers {
			if y == x {
				rows++
			}
		}
		_, err := strconv.ParseFloat(cell, 64)
		if (err == nil || column.Mark != "") && 2*wrong[cell] > rows && (x == 0 || rows >= tabular.Recurrent) {
			column.Own = append(column.Own, Own{cell, &x})
		}
	}
}
