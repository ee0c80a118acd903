package tabular

import (
	"slices"
	"strconv"
	"strings"
)

// findHeader sets header, units and start.
func (l *layout) findHeader() {
	// The header lies above the first row that is plainly data.
	plain := slices.IndexFunc(l.records, func(r record) bool {
		c := l.census(r.cells)
		return len(r.cells) == l.usual && !l.isComment(&r) && c.texts == 0 && 2*c.numbers > c.columns
	})
	if plain < 0 {
		plain = len(l.records) - 1
	}
	at := -1
	for i := range plain {
		if h := l.asHeader(l.records[i]); h != nil && (at < 0 || l.isBetterHeader(h, i == at+1)) {
			l.header, at = h, i
		}
	}
	// Details such as "rows,344" may look like data too, but then a gap sets them off.
	for i := plain + 1; at < 0 && i < min(30, len(l.records)/2); i++ {
		if h := l.asHeader(l.records[i]); h != nil && h.afterGap && l.usual > 1 && distinct(h) >= l.usual-1 && l.hasText() {
			l.header, at = h, i
		}
	}
	if at < 0 {
		l.startWithoutNames()
		return
	}
	l.start = l.header.line + 1
	if below := &l.records[at+1]; len(below.cells) <= l.usual && !below.hash {
		if c := l.census(below.cells); c.numbers+c.mistyped == 0 && (c.texts > 1 || c.units > 0) {
			l.units, l.start = below, below.line+1
		}
	}
}

// asHeader returns r with a cell for each column, if it could name them.
func (l *layout) asHeader(r record) *record {
	if r.hash {
		return nil
	}
	if len(r.cells) == l.usual-1 && r.filled() == l.usual-1 && l.hasRowNames() {
		r.cells = slices.Insert(slices.Clone(r.cells), 0, "")
	}
	if r.filled() > l.usual || slices.Contains(l.numeric[min(len(r.cells), l.usual):], true) {
		return nil
	}
	// A title that a spreadsheet has padded with delimiters has only its first cell.
	c := l.census(r.cells)
	if r.filled() == 1 && c.columns > 1 {
		return nil
	}
	// Names such as 25% look like typos, but typos don't fill a row.
	if c.texts-c.mistyped <= c.numbers+c.mistyped/2 && c.texts < max(2, c.columns) {
		return nil
	}
	return &r
}

// hasRowNames reports whether the first column could be R's row names, for which R writes no cell in the header.
func (l *layout) hasRowNames() bool {
	if l.usual < 2 || !slices.ContainsFunc(l.typical, func(r record) bool { return r.filled() == l.usual }) {
		return false
	}
	seen, counting, first := map[string]bool{}, true, l.typical[0]
	// R counts from 1, and pandas from 0.
	from := 1
	if first.cells[0] == "0" {
		from = 0
	}
	for i, r := range l.typical {
		counting = counting && r.cells[0] == strconv.Itoa(from+i)
		seen[r.cells[0]] = true
	}
	// 1,5 under one name has a decimal comma.
	counting = counting && (l.delimiter != ',' || l.usual > 2 || !isInteger(first.cells[1]))
	return len(seen) == len(l.typical) && (counting || !l.numeric[0] || first.quoted && isInteger(first.cells[0]))
}

func distinct(r *record) int {
	names := map[string]bool{"": true}
	for _, cell := range r.cells {
		names[cell] = true
	}
	return len(names) - 1
}

// isBetterHeader reports whether h is the header, and the one found above it only a title or names of groups.
func (l *layout) isBetterHeader(h *record, adjacent bool) bool {
	c := l.census(h.cells)
	switch {
	case h.afterGap && distinct(h) >= distinct(l.header):
		return true
	case adjacent && c.units+c.mistyped == c.texts && distinct(l.header) >= distinct(h):
		return false
	case l.usual == 1:
		// With one column of numbers, a row with a typo looks like a header. A title has several words.
		return strings.Contains(l.header.cells[0], " ") && !slices.ContainsFunc(strings.Fields(h.cells[0]), isNumber)
	case c.columns == 1:
		return distinct(h) > distinct(l.header)
	}
	return distinct(h) >= distinct(l.header) || c.texts > l.census(l.header.cells).texts
}

// startWithoutNames finds the first row, and a header that is a comment or made of numbers.
func (l *layout) startWithoutNames() {
	first := slices.IndexFunc(l.records, func(r record) bool {
		c := l.census(r.cells)
		fits := len(r.cells) == l.usual || len(r.cells) > l.usual && r.filled() <= l.usual
		return fits && !l.isComment(&r) && (c.texts == 0 && r.filled() > 1 || c.mistyped > 0 || c.numbers > 0 && c.numbers >= c.texts || kindOf(r.cells[0]) == missing)
	})
	if first < 0 || l.records[first].line > l.typical[len(l.typical)-1].line {
		first = slices.IndexFunc(l.records, func(r record) bool { return r.line == l.typical[0].line })
	}
	r := &l.records[first]
	l.start = r.line
	if l.isNumberedHeader(r) {
		l.header, l.start = r, r.line+1
	} else if first > 0 && l.records[first-1].hash && !r.afterGap {
		// NumPy's savetxt writes its header as a comment.
		above := l.records[first-1]
		above.cells = slices.Clone(above.cells)
		above.hash, above.cells[0] = false, trim(strings.TrimLeft(above.cells[0], "#"))
		if l.delimiter == spaces && len(above.cells[0]) == 0 {
			above.cells = above.cells[1:]
		}
		if len(above.cells) == l.usual && (l.usual > 1 || !strings.Contains(above.cells[0], " ")) {
			l.header = l.asHeader(above)
		}
	}
}

// isNumberedHeader reports whether r is names such as pandas' 0,1,2, or years.
func (l *layout) isNumberedHeader(r *record) bool {
	var labels []int
	// unlike counts the columns in which no other row is written as an integer.
	unlike, consecutive := 0, true
	for j, cell := range r.cells[:min(len(r.cells), l.usual)] {
		if !l.numeric[j] || !isInteger(cell) {
			if l.numeric[j] && (isNumber(cell) || isMistyped(cell) || j > 0 && kindOf(cell) == missing) {
				return false
			}
			continue
		}
		n, _ := strconv.Atoi(cell)
		if len(labels) > 0 && n <= labels[len(labels)-1] {
			return false
		}
		consecutive = consecutive && (len(labels) == 0 || n == labels[len(labels)-1]+1)
		labels = append(labels, n)
		if len(l.typical) > 2 && !slices.ContainsFunc(l.typical, func(row record) bool {
			return row.line > r.line && isInteger(strings.TrimPrefix(row.cells[j], "-"))
		}) {
			unlike++
		}
	}
	switch {
	case len(labels) == 0 || len(l.typical) < 2:
		return false
	case consecutive && labels[0] == 0:
		return unlike > 0 || len(labels) > 3 || len(r.cells[0]) == 0
	case consecutive && len(labels) > 2:
		return unlike > 0
	}
	return len(labels) > 1 && unlike == len(labels) && len(l.typical) > 20
}
