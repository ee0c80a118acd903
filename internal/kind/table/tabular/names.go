package tabular

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// DefaultName returns the name of column j of so many, where no header gives one.
func DefaultName(j, width int) string {
	if width <= 2 {
		return "xy"[j : j+1]
	}
	return fmt.Sprint("x", j+1)
}

// AsText puts an apostrophe before a name that a spreadsheet would run as a formula, or a reader skip as a comment.
func AsText(name string) string {
	if isFormula(name) {
		return "'" + name
	}
	return name
}

// isFormula looks past apostrophes, so that AsText can always be undone.
func isFormula(name string) bool {
	name = strings.TrimLeft(name, "' ")
	first, _ := utf8.DecodeRuneInString(name)
	return strings.ContainsRune("=+-@#\t\r\n＝＋－＠", first)
}

// cleanName returns a header's cell as one line, with its accents composed.
func cleanName(cell string) string {
	name := strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	if isFormula(name) {
		name = strings.TrimPrefix(name, "'")
	}
	return norm.NFC.String(name)
}

// nameColumns gives each column a name of its own. header may be nil.
func nameColumns(header []string, width int) []*column {
	columns, owners := make([]*column, width), map[string]*column{"": nil}
	leading := header != nil && width > 1
	for j := range columns {
		c := &column{position: j}
		if j < len(header) {
			c.name = cleanName(header[j])
		}
		// pandas names the index of a table that it has read back "Unnamed: 0".
		c.unnamed = c.name == "" || strings.HasPrefix(c.name, "Unnamed: ")
		leading = leading && c.unnamed
		columns[j], c.mayBeIndex = c, leading
		if _, taken := owners[c.name]; !taken {
			owners[c.name] = c
		}
	}
	for j, c := range columns {
		if owners[c.name] == c {
			continue
		}
		for c.name = cmp.Or(c.name, DefaultName(j, width)); owners[c.name] != nil; {
			c.name = fmt.Sprintf("%s_%d", c.name, j+1)
		}
		owners[c.name] = c
	}
	return columns
}

// choose returns the columns that the user named, or nil if there are none.
func choose(columns []*column, names []string) (chosen []*column, err error) {
	for _, name := range names {
		j, err := Find(namesOf(columns), name)
		if err != nil {
			return nil, err
		}
		c := columns[j]
		if slices.Contains(chosen, c) {
			return nil, fmt.Errorf("column %s is chosen twice; name it once", quote(c.name))
		}
		chosen = append(chosen, c)
	}
	return chosen, nil
}

// Find returns the index of a column. It tries the exact name, then the name in any case, then the number.
func Find(names []string, name string) (int, error) {
	name = cleanName(name)
	var alike []int
	for j, candidate := range names {
		if candidate == name {
			return j, nil
		} else if strings.EqualFold(candidate, name) {
			alike = append(alike, j)
		}
	}
	if len(alike) == 1 {
		return alike[0], nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(names) {
		return n - 1, nil
	}
	return 0, fmt.Errorf("there is no column %s; choose among %s, or give a number from 1 to %d", quote(name), List(names, 30), len(names))
}

func namesOf(columns []*column) (names []string) {
	for _, c := range columns {
		names = append(names, c.name)
	}
	return names
}

func shorten(s string) string {
	if letters := []rune(s); len(letters) > 60 {
		return string(letters[:59]) + "…"
	}
	return s
}

func quote(s string) string { return strconv.Quote(shorten(s)) }

// Printable spells out the control characters in a file's text, which a terminal would obey.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// List joins at most so many items, for a message.
func List(items []string, most int) string {
	var shown []string
	for _, item := range items[:min(len(items), most)] {
		shown = append(shown, Printable(shorten(item)))
	}
	if len(items) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(shown, ", ")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// WriteHeader writes names as a line of CSV. One that a spreadsheet would run as a formula gets an apostrophe in front, which reading takes off again.
func WriteHeader(w io.Writer, names []string) error {
	cells := make([]string, len(names))
	for j, name := range names {
		cells[j] = AsText(name)
	}
	return csv.NewWriter(w).WriteAll([][]string{cells})
}
