package tabular

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// record is the trimmed cells of a line, or of several if a quoted cell spans them.
type record struct {
	line  int
	cells []string
	// afterGap is true below an empty row. quoted is about the first cell, and hash about the first character.
	afterGap, quoted, hash bool
	gap                    gap
}

// gap counts the empty rows above a record: all of them, and those that are written out as "".
type gap struct{ rows, quoted int }

// filled returns the number of cells up to the last that is not empty.
func (r *record) filled() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

// isRule reports whether the record is drawn and not written, as ------ or a code fence is.
func (r *record) isRule() bool {
	written := slices.IndexFunc(r.cells, func(cell string) bool { return strings.Trim(cell, "-=_+:| ") != "" })
	if written >= 0 {
		return strings.HasPrefix(r.cells[written], "```") && !endsInDigit(r.cells[written])
	}
	return slices.ContainsFunc(r.cells, func(cell string) bool { return len(cell) > 2 })
}

// spaces is the delimiter that stands for any run of spaces and tabs.
const spaces = ' '

// splitter hands lines to encoding/csv, one at a time, so that it knows the text of each record.
type splitter struct {
	lines *lines
	csv   *csv.Reader
	// looseCell matches a delimiter, a quoted part, its closing quote, and the rest of the cell.
	looseCell *regexp.Regexp
	record    record
	// text is the record's lines so far, of which csv has had the first given bytes.
	text  []byte
	given int
}

func newSplitter(source *lines, delimiter rune) *splitter {
	s := &splitter{lines: source}
	s.csv = csv.NewReader(s)
	s.csv.Comma, s.csv.FieldsPerRecord, s.csv.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
	blank := " "
	if s.csv.TrimLeadingSpace {
		blank += "\t"
	}
	s.looseCell = regexp.MustCompile(fmt.Sprintf(`\x{%x}[%s]*(?:("(?:[^"]|"")*)("?))?([^\x{%[1]x}]*)`, delimiter, blank))
	return s
}

// next returns a record, or io.EOF. It skips empty rows and rules. The last gap comes with io.EOF.
func (s *splitter) next() (record, error) {
	for r, above := &s.record, (gap{}); ; {
		s.text, s.given = s.text[:0], 0
		line, err := s.addLine()
		if err != nil {
			return record{line: s.lines.number, gap: above}, err
		}
		*r = record{line: s.lines.number, afterGap: above.rows > 0, gap: above, hash: strings.HasPrefix(line, "#"), quoted: strings.HasPrefix(line, `"`)}
		if line != "" {
			r.cells, err = s.split()
		}
		switch {
		case err != nil:
			return record{}, err
		case len(r.cells) > maxWidth:
			return record{}, fmt.Errorf("line %d has more than the limit of %d columns; a table has one row on each line", r.line, maxWidth)
		case r.filled() == 0:
			if above.rows++; r.quoted {
				above.quoted++
			}
		case !r.isRule():
			return *r, nil
		}
	}
}

// addLine adds the next line to the record's text, and returns it trimmed.
func (s *splitter) addLine() (string, error) {
	line, err := s.lines.next()
	switch {
	case len(s.text) > 0 && (err == io.EOF || len(s.text) > maxRecord):
		return "", s.unclosed()
	case err != nil:
		return "", err
	case s.csv.Comma == spaces:
		line = strings.ReplaceAll(trim(line), "\t", " ")
	}
	s.text = append(append(s.text, line...), '\n')
	return trim(line), nil
}

func (s *splitter) unclosed() error {
	return fmt.Errorf(`line %d opens a quote (") that is not closed; close it or delete it`, s.record.line)
}

// Read serves encoding/csv, which asks for a second line only inside a quoted cell. A comment has none.
func (s *splitter) Read(p []byte) (int, error) {
	if s.given == len(s.text) {
		if s.record.hash {
			return 0, io.EOF
		}
		if _, err := s.addLine(); err != nil {
			return 0, err
		}
	}
	n := copy(p, s.text[s.given:])
	s.given += n
	return n, nil
}

func (s *splitter) split() ([]string, error) {
	cells, err := s.csv.Read()
	if errors.Is(err, csv.ErrQuote) || errors.Is(err, csv.ErrBareQuote) {
		cells, err = s.splitLoosely()
	}
	for j, cell := range cells {
		cells[j] = trim(decode(cell))
	}
	return cells, err
}

// splitLoosely takes quotes as spreadsheets do: as text inside a cell (5" disk), and with text or spaces
// after the closing one. encoding/csv refuses the latter, and with LazyQuotes swallows the rows that follow.
func (s *splitter) splitLoosely() (cells []string, err error) {
	for _, m := range s.looseCell.FindAllStringSubmatch(string(s.csv.Comma)+string(s.text), -1) {
		quoted, closed, rest := m[1], m[2] != "", m[3]
		if quoted != "" && !closed && !s.record.hash {
			return s.splitWithMoreLines()
		}
		if closed && strings.Contains(quoted, "\n") && trim(rest) != "" {
			// That quote opens another cell. Going on would swallow the rows in between.
			return nil, s.unclosed()
		}
		cells = append(cells, strings.ReplaceAll(strings.TrimPrefix(quoted, `"`), `""`, `"`)+rest)
	}
	return cells, nil
}

// splitWithMoreLines reads on to a line that closes the open quote.
func (s *splitter) splitWithMoreLines() ([]string, error) {
	for {
		line, err := s.addLine()
		if err != nil {
			return nil, err
		}
		if strings.Contains(strings.ReplaceAll(line, `""`, ""), `"`) {
			return s.splitLoosely()
		}
	}
}

// decode takes a cell that isn't UTF-8 as Windows-1252, in which Excel saves CSV.
func decode(cell string) string {
	if !utf8.ValidString(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().String(cell)
	}
	return cell
}

// trim removes spaces, and what can't be seen: control characters and byte-order marks.
func trim(text string) string {
	if n := len(text); n > 0 && min(text[0], text[n-1]) > ' ' && max(text[0], text[n-1]) <= unicode.MaxASCII {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool {
		return r <= ' ' || r > unicode.MaxASCII && unicode.In(r, unicode.White_Space, unicode.Cf)
	})
}
