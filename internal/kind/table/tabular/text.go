package tabular

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"
)

const (
	// longestFooter is the most lines that may follow a table.
	longestFooter = 100
	// spellings is how many cells show how a column's numbers are written.
	spellings = 2000
	// manyCells is where a file is large enough to have its rows counted before more are read.
	manyCells = 1 << 18
)

// textReader streams a file's records into a sheet.
type textReader struct {
	*layout
	*sheet
	// mark is the decimal mark, or 0 until a cell shows it.
	mark byte
	// footer holds the latest records that don't look like rows. They are read as rows only if one follows.
	footer            []record
	comments, headers int
	// usedSummary is the label of the first row that looks like a total, but has rows below it.
	usedSummary place
	// labelsRepeat means that such labels name kinds of rows, as in a column of methods.
	labelsRepeat bool
	// spaced means that empty lines are no blanks, since one follows every row, or blanks are written out.
	spaced bool
}

func readText(in io.Reader, q Request) (*Table, error) {
	source := newLines(in)
	if err := source.readHead(); err != nil {
		return nil, err
	}
	l, err := sniff(source.head, q)
	if err != nil {
		return nil, err
	}
	t := &textReader{layout: l}
	var header []string
	if l.header != nil {
		header = l.header.cells
	}
	if t.sheet, err = newSheet(header, l.width, q); err != nil {
		return nil, err
	}
	t.spaced = !slices.ContainsFunc(l.typical[min(1, len(l.typical)):], func(r record) bool { return r.gap.rows == r.gap.quoted }) ||
		slices.ContainsFunc(l.typical, func(r record) bool { return r.gap.quoted > 0 })
	if t.voteOnMark(); q.Plain {
		t.mark = '.'
	}
	t.noteTop()
	records := newSplitter(source, l.delimiter)
	// Where few of the columns are read, their cells take less room than the lines would.
	for counted := 2*len(t.wanted()) < t.width; ; {
		r, err := records.next()
		if err == io.EOF {
			err = t.addBlanks(r.line, r.gap.quoted)
			if err == nil {
				break
			}
		} else if err == nil {
			err = t.take(&r)
		}
		if err == nil && !counted && t.rows*t.width > manyCells {
			counted, err = true, t.checkSizeAhead(source)
		}
		if err != nil {
			return nil, err
		}
	}
	t.noteRest()
	table, err := t.table()
	if err == nil {
		table.Mark = cmp.Or(t.mark, '.')
	}
	if l.width == 1 && l.header != nil && err != nil && t.columns[0].firstText.line == l.start {
		err = fmt.Errorf("%w; or, if line %d is a title, put # before it", err, l.header.line)
	}
	return table, err
}

// checkSizeAhead refuses a file that is past a limit at the cost of scanning it, and not of reading its cells.
func (t *textReader) checkSizeAhead(source *lines) error {
	rows, delimiter := t.rows-longestFooter, string(t.delimiter)
	return source.preview(func(line string) error {
		if line != "" && line[0] != '#' && strings.Count(line, delimiter) >= t.width-1 {
			rows++
		}
		return t.checkSize(rows)
	})
}

func (t *textReader) voteOnMark() {
	var wanted, all markVotes
	for _, r := range t.typical {
		for _, c := range t.wanted() {
			if t.numeric[c.position] {
				wanted.add(r.cells[c.position])
			}
		}
		for j, numeric := range t.numeric {
			if numeric && t.chosen != nil {
				all.add(r.cells[j])
			}
		}
	}
	t.mark = cmp.Or(wanted.mark(), all.mark())
}

func (t *textReader) take(r *record) error {
	switch {
	case r.line < t.start:
		return nil
	case t.isComment(r):
		t.comments++
		return nil
	case t.isRepeatedHeader(r):
		t.headers++
		return nil
	case t.all && t.rows == 0 && t.width > 1 && !slices.ContainsFunc(r.cells, func(cell string) bool { return kindOf(cell) != missing }):
		t.leftOut = append(t.leftOut, span([]record{*r}, "no values"))
		return nil
	case len(t.footer) < longestFooter && t.mayBeFooter(r):
		t.footer = append(t.footer, *r)
		return nil
	}
	for i := range t.footer {
		row := &t.footer[i]
		if err := t.addRow(row); err != nil {
			return err
		}
		if isSummary(row.cells[0]) {
			t.usedSummary.keepFirst(row.line, row.cells[0])
		}
	}
	t.footer = t.footer[:0]
	return t.addRow(r)
}

// isRepeatedHeader finds the seam of two files that were joined. A header of numbers might be a row.
func (t *textReader) isRepeatedHeader(r *record) bool {
	return t.header != nil && slices.Equal(r.cells, t.header.cells) && !hasNumber(r)
}

// isSummary reports whether a row's label makes it a statistic of the other rows.
func isSummary(label string) bool {
	return isOneOf(label, "total", "totals", "subtotal", "grand total", "sum", "mean", "average", "avg", "median", "minimum", "maximum", "count",
		"std", "stdev", "stddev", "std dev", "std. dev.", "standard deviation", "standard error", "variance", "summe", "gesamt", "mittelwert")
}

func isOneOf(label string, words ...string) bool {
	label = strings.TrimSuffix(label, ":")
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(label, word) })
}

// mayBeFooter reports whether r is a total or a line of prose, as opposed to a row with a fault.
func (t *textReader) mayBeFooter(r *record) bool {
	first := r.cells[0]
	if len(first) == 0 || isDigit(rune(first[0])) && endsInDigit(first) && t.fits(r) || kindOf(first) != text {
		return false
	}
	// Beneath a summary, short labels are statistics too. Alone they may be a state or a name.
	if t.width > 1 && (isSummary(first) || len(t.footer) > 0 && isOneOf(first, "sd", "se", "sem", "var", "cv", "n", "min", "max", "mode", "range")) {
		t.labelsRepeat = t.labelsRepeat || slices.ContainsFunc(t.footer, func(above record) bool { return above.cells[0] == first })
		return !t.labelsRepeat
	}
	prose := r.afterGap || len(t.footer) > 0
	switch {
	case t.numeric[0] && isMistyped(first):
		return false
	case t.width == 1 && !t.numeric[0]:
		return false
	case t.width == 1:
		return prose || strings.Count(first, " ") > 1 || first[0] == '('
	case r.filled() == 1:
		// A cell like those above it begins a row of blanks.
		return !(t.all && t.fits(r) && slices.ContainsFunc(t.columns[0].cells[:min(len(t.columns[0].cells), spellings)], func(cell string) bool {
			return cell == first || !prose && !t.numeric[0] && len(cell) >= len(first) && punctuation(cell) == punctuation(first)
		}))
	case !t.fits(r):
		return t.census(r.cells).numbers == 0 || len(r.cells) < t.width && prose || t.delimiter == spaces && t.numeric[0] && kindOf(r.cells[1]) == text
	case prose || t.delimiter == spaces && t.numeric[0]:
		c := t.census(r.cells)
		return c.mistyped == 0 && c.texts > max(1, c.numbers)
	}
	return false
}

func punctuation(cell string) string {
	return strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return unicode.IsLetter(r) || isDigit(r) }), "")
}

// addBlanks adds the empty rows above a line, where they are the blanks of a single column.
func (t *textReader) addBlanks(line, n int) (err error) {
	for ; t.gaps && t.width == 1 && n > 0 && err == nil; n-- {
		err = t.addRow(&record{line: line - n, cells: []string{""}})
	}
	return err
}

func (t *textReader) addRow(r *record) error {
	blanks := r.gap.rows
	if t.spaced {
		blanks = r.gap.quoted
	}
	if err := t.addBlanks(r.line, blanks); err != nil {
		return err
	}
	if !t.fits(r) {
		return fmt.Errorf("line %d has %s, where the table has %s; look for a missing or stray %s, or put # before the line to skip it",
			r.line, count(len(r.cells), "cell"), count(t.width, "column"), delimiterName(t.delimiter))
	}
	if err := t.checkSize(t.rows + 1); err != nil {
		return err
	}
	for _, c := range t.wanted() {
		if err := t.addCell(c, r.line, r.cells[c.position]); err != nil {
			return err
		}
	}
	if t.rows++; t.all {
		t.lines = append(t.lines, r.line)
	}
	return nil
}

func (t *textReader) addCell(c *column, line int, cell string) error {
	if t.mark == 0 && t.numeric[c.position] && strings.ContainsAny(cell, ".,") {
		if err := t.settleMark(c, line, cell); err != nil {
			return err
		}
	}
	mark := cmp.Or(t.mark, '.')
	x, k := parse(cell, mark)
	if t.all || k.isNumber() && len(c.cells) < spellings {
		c.cells = append(c.cells, cell)
	}
	g, size := &c.grouping, math.Abs(x)
	switch k {
	case missing:
		return nil
	case text:
		c.texts++
		c.firstText.keepFirst(line, cell)
		if _, other := parse(cell, otherMark(mark)); other.isNumber() {
			c.unreadable++
		}
		return nil
	case grouped:
		g.first.keepFirst(line, cell)
		if g.count++; g.count == 1 || size < g.least {
			g.least = size
		}
	default:
		g.most = max(g.most, size)
	}
	if size > MaxValue && c.fault == nil {
		c.fault = c.errorAt(place{line, cell}, tooLarge)
	}
	c.set(t.rows, x)
	return nil
}

// settleMark takes the decimal mark from the first number that has one, where the first rows left it open.
func (t *textReader) settleMark(c *column, line int, cell string) error {
	asPoint, point := parse(cell, '.')
	asComma, comma := parse(cell, ',')
	switch {
	case !point.isNumber() && !comma.isNumber():
		return nil
	case !comma.isNumber(), point == number && t.delimiter != ';':
		t.mark = '.'
		return nil
	case !point.isNumber():
		t.mark = ','
		return nil
	case point == number || t.delimiter == ',':
		t.mark = '.'
	case t.delimiter == ';':
		t.mark, asPoint, asComma = ',', asComma, asPoint
	default:
		return c.errorAt(place{line, cell}, "may be %v or %v; save the file with decimal points and without thousands separators", asComma, asPoint)
	}
	t.remarks = append(t.remarks, fmt.Sprintf("took %s on line %d as %v, not %v, and other numbers alike", quote(cell), line, asPoint, asComma))
	return nil
}

func delimiterName(delimiter rune) string {
	return cmp.Or(map[rune]string{',': "comma", ';': "semicolon", '\t': "tab", spaces: "space"}[delimiter], quote(string(delimiter)))
}

// span names the lines of some records, and shows the first.
func span(records []record, what string) string {
	first, last := records[0], records[len(records)-1]
	start := quote(strings.TrimSpace(strings.Join(first.cells, " ")))
	if len(records) == 1 {
		return fmt.Sprintf("line %d (%s: %s)", first.line, what, start)
	}
	return fmt.Sprintf("lines %d to %d (%s: %s…)", first.line, last.line, what, start)
}

func (t *textReader) noteTop() {
	end := t.start
	if t.header != nil {
		end = t.header.line
	}
	if above := slices.DeleteFunc(slices.Clone(t.records), func(r record) bool { return r.hash || r.line >= end }); len(above) > 0 {
		t.leftOut = append(t.leftOut, span(above, "above the table"))
	}
	if t.units != nil {
		t.leftOut = append(t.leftOut, span([]record{*t.units}, "units"))
	}
	if t.header != nil && hasNumber(t.header) {
		t.remarks = append(t.remarks, fmt.Sprintf("took the numbers on line %d as the header", t.header.line))
	}
}

func (t *textReader) noteRest() {
	if t.comments > 0 {
		t.leftOut = append(t.leftOut, count(t.comments, "line")+" after #")
	}
	if t.headers > 0 {
		t.leftOut = append(t.leftOut, count(t.headers, "repeated header"))
	}
	if len(t.footer) > 0 {
		t.leftOut = append(t.leftOut, span(t.footer, "below the table"))
	}
	if s := t.usedSummary; s.line > 0 {
		t.remarks = append(t.remarks, fmt.Sprintf("took line %d (%s) as a row; put # before such lines to skip them", s.line, quote(s.cell)))
	}
	if t.mark == ',' {
		t.remarks = append(t.remarks, "the decimal mark is a comma")
	}
}
