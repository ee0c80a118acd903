package frame

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// level returns a category's text with its accents composed, and without the apostrophe that Record may have given it.
func level(cell string) string {
	if isFormula(cell) {
		cell = strings.TrimPrefix(cell, "'")
	}
	return norm.NFC.String(cell)
}

// look is the same for levels that differ only in the kind of their spaces or the width of their letters.
func look(level string) string { return strings.Join(strings.Fields(width.Fold.String(level)), " ") }

// Plain is the same for all cells that are one level.
func Plain(cell string) string { return look(level(cell)) }

// asCategory gives each level its commonest spelling.
func (c cells) asCategory() (Column, []float64, error) {
	texts, counts, spelled := make([]string, len(c.numbers)), map[string]int{}, c.spelling(false)
	for i := range texts {
		if c.lines != nil && (c.fault != nil || !math.IsNaN(c.numbers[i])) {
			texts[i] = level(c.text[i])
		} else {
			texts[i] = spelled.Format(c.numbers[i])
		}
		if texts[i] != "" {
			counts[texts[i]]++
		}
		if len(counts) > MaxLevels {
			return Column{}, nil, fmt.Errorf("column %q has more than the limit of %d categories; merge the rare ones, or give -kind %q", c.name, MaxLevels, c.name+"="+skip)
		}
	}
	spellings := map[string]string{}
	for _, text := range slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[a]-counts[b], cmp.Compare(b, a)) }) {
		spellings[look(text)] = text
	}
	column, indices := Column{Name: c.name, Kind: Category, Levels: slices.Sorted(maps.Values(spellings))}, map[string]float64{"": math.NaN()}
	for text := range counts {
		i, _ := slices.BinarySearch(column.Levels, spellings[look(text)])
		indices[text] = float64(i)
	}
	values := make([]float64, len(texts))
	for i, text := range texts {
		values[i] = indices[text]
	}
	return column, values, nil
}

// twins returns a remark on two levels that differ only in case, a full stop or zeros, or "". They may be meant as one, or not.
func twins(levels []string) string {
	seen := map[string]string{}
	for _, l := range levels {
		key := strings.TrimSuffix(strings.ToLower(l), ".")
		if x, err := strconv.ParseFloat(l, 64); err == nil && len(l) < 16 {
			key = fmt.Sprint(x)
		}
		if other, found := seen[key]; found {
			return fmt.Sprintf("%.20q is not %.20q", other, l)
		}
		seen[key] = l
	}
	return ""
}
