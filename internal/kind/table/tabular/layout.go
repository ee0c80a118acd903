package tabular

import (
	"fmt"
	"slices"
	"strings"
)

// layout is how a file's records make a table, as its first ones show it.
type layout struct {
	delimiter rune
	// records is the first records, and typical those among them that have numbers and the usual count of cells.
	records, typical []record
	usual            int
	// width leaves out the empty cells after trailing delimiters.
	width int
	// numeric marks the columns that mostly hold numbers.
	numeric []bool
	// words counts the text in them. What recurs there, as <0.5 or ND may, is no name, unit or typo.
	words map[word]int
	// hashRows is true if the rows themselves begin with #.
	hashRows bool
	// lastEmpty is true if the last column has empty cells.
	lastEmpty bool

	// header is nil if there is none, and so is units. start is the line of the first row.
	header, units *record
	start         int
}

type word struct {
	column int
	text   string
}

// newLayout returns nil if no column has numbers.
func newLayout(delimiter rune, records []record) *layout {
	l := &layout{delimiter: delimiter, records: records, words: map[word]int{}}
	if l.findTypical(); l.typical == nil {
		l.hashRows = true
		l.findTypical()
	}
	l.numeric = make([]bool, l.usual)
	for j := range l.numeric {
		var kinds [grouped + 1]int
		for _, r := range l.typical {
			k := kindOf(r.cells[j])
			if kinds[k]++; k == text {
				l.words[word{j, r.cells[j]}]++
			}
		}
		l.numeric[j] = kinds[number]+kinds[grouped] >= max(1, kinds[text])
	}
	if !slices.Contains(l.numeric, true) {
		return nil
	}
	l.findHeader()
	l.typical = slices.DeleteFunc(l.typical, func(r record) bool { return r.line < l.start })
	l.findWidth()
	return l
}

// layoutOfWords is for a file without numbers, whose header can only be its first full row.
// It returns nil unless nearly all records have as many cells.
func layoutOfWords(delimiter rune, records []record) *layout {
	rows := slices.DeleteFunc(slices.Clone(records), func(r record) bool { return r.hash })
	if len(rows) < 2 || delimiter == spaces {
		return nil
	}
	l := &layout{delimiter: delimiter, records: records, usual: len(rows[len(rows)/2].cells)}
	l.typical = slices.DeleteFunc(rows, func(r record) bool { return len(r.cells) != l.usual })
	at := slices.IndexFunc(l.typical, func(r record) bool { return r.filled() >= min(2, l.usual) })
	if at < 0 || 5*len(l.typical) < 4*len(rows) {
		return nil
	}
	l.header, l.start, l.typical, l.numeric = &l.typical[at], l.typical[at].line+1, l.typical[at+1:], make([]bool, l.usual)
	l.findWidth()
	return l
}

func hasNumber(r *record) bool { return slices.ContainsFunc(r.cells, isNumber) }

func (l *layout) findTypical() {
	votes := map[int]int{}
	for _, r := range l.records {
		if (!r.hash || l.hashRows && !isRemark(&r)) && hasNumber(&r) {
			l.typical = append(l.typical, r)
			if votes[len(r.cells)]++; votes[len(r.cells)] > votes[l.usual] {
				l.usual = len(r.cells)
			}
		}
	}
	l.typical = slices.DeleteFunc(l.typical, func(r record) bool { return len(r.cells) != l.usual })
}

func (l *layout) findWidth() {
	reaching := make([]int, l.usual+1)
	for _, r := range l.typical {
		reaching[r.filled()]++
	}
	// Under a header, a column without a name must be filled in most rows. Else a stray cell would make one.
	enough := 1
	if l.header != nil {
		l.width, enough = l.header.filled(), (len(l.typical)+1)/2
	}
	for n, rows := l.usual, 0; n > l.width; n-- {
		if rows += reaching[n]; rows >= enough {
			l.width = n
		}
	}
	l.numeric = l.numeric[:l.width]
	l.lastEmpty = slices.ContainsFunc(l.typical, func(r record) bool { return r.filled() < l.width })
}

func (l *layout) hasText() bool { return slices.Contains(l.numeric, false) }

// fits reports whether r has a row's cells. A spare empty one at its end is
// harmless, unless it may be the last column's, pushed out by a stray delimiter.
func (l *layout) fits(r *record) bool {
	n := len(r.cells)
	return n == l.width || n > l.width && r.filled() <= l.width && (n == l.usual || !l.lastEmpty)
}

// isRemark reports whether r begins with a # that stands alone.
func isRemark(r *record) bool {
	return r.hash && (len(r.cells[0]) <= 1 || r.cells[0][1] == ' ' || r.cells[0][1] == '#')
}

// isComment tells comments from rows that begin with a label such as #ff8800, or a spreadsheet's #N/A.
func (l *layout) isComment(r *record) bool {
	if !r.hash || isRemark(r) || len(r.cells) != l.usual {
		return r.hash
	}
	first := r.cells[0]
	failedFormula := strings.HasSuffix(first, "!") || strings.HasSuffix(first, "?")
	return !(kindOf(first) == missing || failedFormula && !strings.Contains(first, " ") || !l.numeric[0] && hasNumber(r))
}

// census counts what a record has in the numeric columns.
type census struct{ numbers, texts, mistyped, units, columns int }

func (l *layout) census(cells []string) (c census) {
	for j, numeric := range l.numeric {
		if !numeric {
			continue
		}
		if c.columns++; j >= len(cells) {
			continue
		}
		if k := kindOf(cells[j]); k.isNumber() {
			c.numbers++
		} else if k == text && l.words[word{j, cells[j]}] < Recurrent {
			c.texts++
			if isMistyped(cells[j]) {
				c.mistyped++
			} else if isUnit(cells[j]) {
				c.units++
			}
		}
	}
	return c
}

// check refuses a first line that would be skipped as a title, but is more likely a header or a row that doesn't fit.
func (l *layout) check() error {
	if l.header != nil {
		return nil
	}
	for i, r := range l.records {
		if r.line >= l.start || i+1 == len(l.records) {
			break
		}
		next := &l.records[i+1]
		names := l.delimiter != spaces && r.filled() > 1 && !hasNumber(&r) && next.line == l.start && !next.afterGap
		numbers := !slices.ContainsFunc(r.cells, func(cell string) bool { return kindOf(cell) == text })
		if !r.hash && (names || numbers && hasNumber(&r)) {
			return fmt.Errorf("line %d has %s, but the rows from line %d on have %d; correct it, or put # before it if it is a title",
				r.line, count(len(r.cells), "cell"), l.start, l.usual)
		}
	}
	return nil
}
