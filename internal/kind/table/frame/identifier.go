package frame

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// idName says that a column identifies something, and serialName that it does so if no value repeats.
	idName     = regexp.MustCompile(`(?i:(^|[^\pL])(id|uuid|guid|ssn|iban))$|\p{Ll}I[dD]$|^(?i:id)[^\pL]`)
	serialName = regexp.MustCompile(`(?i)(^|[^\pL])(no|nr|num|number|key|code|index|serial|phone|account|ref)\.?$|^#$|(user|customer|order|patient|row)id$`)
	// axisName is for columns that count up and yet measure something.
	axisName = regexp.MustCompile(`(?i)(^|[^\pL])([tnxyik]|x\d+|time|timestamp|year|month|week|day|hour|minute|second|ms|step|epoch|iteration|frame|age|rank|size|depth|position)s?($|[^\pL])`)
	numbered = regexp.MustCompile(`^(\D*|.*\D)(\d{1,14})$`)
)

// census counts a column's filled cells, its distinct values, and those that occur once.
type census struct{ filled, distinct, single int }

func takeCensus[T comparable](values []T, isBlank func(T) bool) (c census) {
	counts := map[T]int{}
	for _, v := range values {
		if !isBlank(v) {
			c.filled++
			counts[v]++
		}
	}
	for _, n := range counts {
		if n == 1 {
			c.single++
		}
	}
	c.distinct = len(counts)
	return c
}

// namesIdentifier reports whether a column's name and census make it one. A store_id with a few values is a category.
func (c census) namesIdentifier(name string) bool {
	unique := c.single == c.filled && c.filled >= 10
	return idName.MatchString(name) && (unique || c.distinct > max(20, c.filled/20)) || unique && serialName.MatchString(name)
}

// identifies reports whether a column of numbers names its rows, and doesn't measure them.
func identifies(c Column, values []float64) bool {
	if slices.ContainsFunc(values, func(x float64) bool { return x < 0 || x > math.Trunc(x) }) {
		return false
	}
	n, least, most := takeCensus(values, math.IsNaN), math.Inf(1), 0.0
	for _, x := range values {
		if !math.IsNaN(x) {
			least, most = min(least, x), max(most, x)
		}
	}
	years := least > 1500 && most < 2200
	counting := n.filled >= 50 && most-least < 1.2*float64(n.filled) && !years && !axisName.MatchString(c.Name)
	// Whole numbers this long have lost digits in being read, so they can only be card numbers and the like.
	tooLong := least > 1e15 && most < 1e20 && most < 10*least && !axisName.MatchString(c.Name)
	return n.namesIdentifier(c.Name) || n.single == n.filled && (counting || c.Width > 0 && n.filled >= 10) || tooLong && 2*n.single > n.filled
}

// firstNewID returns where new identifiers can start, and never meet one of these.
func firstNewID(values []float64) float64 {
	first := 1.0
	for _, x := range values {
		// Larger numbers can't be counted in a float64, and no sample reaches them.
		if x < 1e15 {
			first = max(first, math.Floor(x)+1)
		}
	}
	return first
}

// textIdentifier goes on from the highest of cells such as C-0042. Others, such as UUIDs, give new-1, new-2 and so on.
func textIdentifier(name string, cells []string) (c Column, serial bool) {
	c, prefixes := Column{Name: name, Kind: Identifier, Prefix: "new-"}, map[string][]float64{}
	filled := slices.DeleteFunc(slices.Clone(cells), isMissing)
	for _, cell := range filled {
		if m := numbered.FindStringSubmatch(cell); m != nil {
			x, _ := strconv.ParseFloat(m[2], 64)
			if prefixes[m[1]] = append(prefixes[m[1]], x); len(prefixes[m[1]]) == len(filled) {
				c.Prefix, c.Width, serial = m[1], paddedWidth(filled, len(m[1])), true
			}
		}
	}
	c.FirstID = firstNewID(prefixes[c.Prefix])
	return c, serial
}

// paddedWidth returns the length of the shortest code with a leading zero, after so many bytes, or 0 if there is none.
func paddedWidth(cells []string, skip int) (width int) {
	for _, cell := range cells {
		if code := cell[min(skip, len(cell)):]; len(code) > 1 && code[0] == '0' && strings.Trim(code, "0123456789") == "" && (width == 0 || len(code) < width) {
			width = len(code)
		}
	}
	return width
}
