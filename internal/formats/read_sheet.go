package formats

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"github.com/xuri/nfp"
)

// sheet is a reader of CSV. It decodes the cells itself, since excelize's stream tells neither a cell's type nor its style.
type sheet struct {
	book   *excelize.File
	cells  *xml.Decoder
	styles []style
	epoch  time.Time
	// escape matches a character that XML can't hold.
	escape *regexp.Regexp
	// number is that of the last row given, and pending the next that has been decoded.
	number  int
	pending *sheetRow
	// ahead has the first rows, whose widest all others are padded to.
	ahead [][]string
	width int
	text  bytes.Buffer
	out   *csv.Writer
}

// sheetRow and sheetCell are as in ECMA-376, 18.3.1.
type sheetRow struct {
	Number int         `xml:"r,attr"`
	Cells  []sheetCell `xml:"c"`
}

type sheetCell struct {
	Name    string    `xml:"r,attr"`
	Type    string    `xml:"t,attr"`
	Style   int       `xml:"s,attr"`
	Value   string    `xml:"v"`
	Formula *struct{} `xml:"f"`
	Text    string    `xml:"is>t"`
	Runs    []string  `xml:"is>r>t"`
}

// style is what counts of a number format. Any that only rounds or decorates shows a plain number.
type style struct {
	shows  showing
	digits int
}

type showing int

const (
	plain showing = iota
	padded
	date
	clock
	span
)

func openSheet(book *excelize.File, name string) (s *sheet, err error) {
	const headRows = 1000
	s = &sheet{book: book, epoch: usualEpoch(), escape: regexp.MustCompile(`_x[[:xdigit:]]{4}_`)}
	s.out = csv.NewWriter(&s.text)
	if p, err := book.GetWorkbookProps(); err == nil && p.Date1904 != nil && *p.Date1904 {
		s.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	// The first row's columns make excelize load the shared strings.
	first, err := book.Rows(name)
	for err == nil && book.SharedStrings == nil && first.Next() {
		_, err = first.Columns()
	}
	if err == nil {
		s.styles, err = stylesOf(book)
	}
	s.cells = xml.NewDecoder(bytes.NewReader(partOf(book, name)))
	s.cells.CharsetReader = book.CharsetReader
	for err == nil && len(s.ahead) < headRows {
		var row []string
		if row, err = s.next(); err == io.EOF {
			return s, nil
		}
		s.ahead, s.width = append(s.ahead, row), max(s.width, len(row))
	}
	return s, err
}

// partOf returns a sheet's XML, which the workbook's relationships lead to.
func partOf(book *excelize.File, name string) (part []byte) {
	index, _ := book.GetSheetIndex(name)
	for file, content := range book.Pkg.Range {
		var list struct {
			Relationship []struct {
				ID     string `xml:"Id,attr"`
				Type   string `xml:",attr"`
				Target string `xml:",attr"`
			}
		}
		if index < 0 || path.Ext(file.(string)) != ".rels" || xml.Unmarshal(content.([]byte), &list) != nil {
			continue
		}
		for _, r := range list.Relationship {
			target := strings.ReplaceAll(r.Target, `\`, "/")
			if !path.IsAbs(target) {
				target = path.Join("/", file.(string), "../..", target)
			}
			if found, _ := book.Pkg.Load(path.Clean(target)[1:]); r.ID == book.WorkBook.Sheets.Sheet[index].ID && path.Base(r.Type) == "worksheet" {
				part, _ = found.([]byte)
			}
		}
	}
	return part
}

func (s *sheet) Read(p []byte) (int, error) {
	if s.text.Len() == 0 {
		var row []string
		var err error
		if len(s.ahead) > 0 {
			row, s.ahead = s.ahead[0], s.ahead[1:]
		} else if row, err = s.next(); err != nil {
			return 0, err
		}
		// Writing to memory can't fail.
		_ = s.out.WriteAll([][]string{append(row, make([]string, max(0, s.width-len(row)))...)})
	}
	return s.text.Read(p)
}

// next returns an empty row for each that the sheet leaves out.
func (s *sheet) next() (row []string, err error) {
	for s.pending == nil {
		token, err := s.cells.Token()
		if err != nil {
			return nil, err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "row" {
			s.pending = new(sheetRow)
			if err := s.cells.DecodeElement(s.pending, &start); err != nil {
				return nil, err
			} else if s.pending.Number > excelize.TotalRows {
				return nil, excelize.ErrMaxRows
			}
		} else if end, ok := token.(xml.EndElement); ok && end.Name.Local == "sheetData" {
			s.cells = xml.NewDecoder(bytes.NewReader(nil))
		}
	}
	if s.number++; s.number < s.pending.Number {
		return nil, nil
	}
	column := 0
	for _, c := range s.pending.Cells {
		if column++; c.Name != "" {
			if column, _, err = excelize.CellNameToCoordinates(c.Name); err != nil {
				return nil, err
			}
		}
		text, err := s.spell(c)
		if err != nil {
			return nil, err
		} else if text != "" || c.Formula != nil {
			row = append(append(row, make([]string, max(0, column-1-len(row)))...), text)
		}
	}
	s.pending = nil
	return row, nil
}

func (s *sheet) spell(c sheetCell) (string, error) {
	switch {
	case c.Type == "b" && (c.Value == "0" || c.Value == "1"):
		return spellBool(c.Value == "1"), nil
	case c.Type == "s" && c.Value != "":
		i, err := strconv.Atoi(strings.TrimSpace(c.Value))
		if err != nil || s.book.SharedStrings == nil || i < 0 || i >= len(s.book.SharedStrings.SI) {
			return "", errors.New("a cell's text is missing")
		}
		return s.book.SharedStrings.SI[i].String(), nil
	case c.Type == "inlineStr":
		return s.escape.ReplaceAllStringFunc(cmp.Or(c.Text+strings.Join(c.Runs, ""), c.Value), func(code string) string {
			r, _ := strconv.ParseUint(code[2:6], 16, 16)
			return string(rune(r))
		}), nil
	case c.Type == "str":
		return c.Value, nil
	case c.Style > 0 && c.Style < len(s.styles):
		return s.spellNumber(c.Value, s.styles[c.Style]), nil
	}
	return s.spellNumber(c.Value, style{}), nil
}

func (s *sheet) spellNumber(raw string, as style) string {
	const mostDigits, day = 15, 24 * time.Hour
	x, err := strconv.ParseFloat(raw, 64)
	// A workbook's times are good to a millisecond.
	days, rest := int(math.Floor(x)), time.Duration((x-math.Floor(x))*float64(day)).Round(time.Millisecond)
	switch {
	case err != nil, len(raw) > mostDigits && !strings.ContainsAny(raw, ".eE"):
		return raw
	case as.shows == plain:
		if text := strconv.FormatFloat(x, 'f', -1, 64); len(text)-strings.Count(text, ".") <= mostDigits {
			return text
		}
		return strconv.FormatFloat(x, 'G', mostDigits, 64)
	case as.shows == padded:
		return fmt.Sprintf("%.*d", as.digits, int64(math.Round(x)))
	case as.shows == span, as.shows == clock && days != 0 && x < 61:
		return spellDuration(time.Duration(days)*day + rest)
	case as.shows == clock && days == 0:
		return spellClock(time.Time{}.Add(rest))
	case s.epoch.Year() < 1900 && x >= 1 && x < 60:
		// Excel counts a 29th of February in 1900.
		days++
	}
	return spellTime(s.epoch.AddDate(0, 0, days).Add(rest), false)
}

func stylesOf(book *excelize.File) (styles []style, err error) {
	for i := 0; book.Styles != nil && book.Styles.CellXfs != nil && i < len(book.Styles.CellXfs.Xf); i++ {
		whole, err := book.GetStyle(i)
		if err != nil {
			return nil, err
		}
		styles = append(styles, styleOf(whole.NumFmt, *cmp.Or(whole.CustomNumFmt, new(""))))
	}
	return styles, nil
}

// styleOf takes a number format's code, or else its number in ECMA-376, 18.8.30.
func styleOf(builtIn int, code string) style {
	switch {
	case len(code) > 1 && strings.Trim(code, "0") == "":
		return style{shows: padded, digits: len(code)}
	case code != "":
	case builtIn == 46:
		return style{shows: span}
	case builtIn >= 18 && builtIn <= 21, builtIn == 32, builtIn == 33, builtIn == 45, builtIn == 47:
		return style{shows: clock}
	case builtIn >= 14 && builtIn <= 22, builtIn >= 27 && builtIn <= 36, builtIn >= 50 && builtIn <= 58:
		return style{shows: date}
	}
	parser, fields := nfp.NumberFormatParser(), ""
	for _, section := range parser.Parse(code) {
		for _, token := range section.Items {
			if token.TType == nfp.TokenTypeElapsedDateTimes {
				return style{shows: span}
			} else if token.TType == nfp.TokenTypeDateTimes {
				fields += strings.ToLower(token.TValue)
			}
		}
	}
	switch {
	case fields == "":
		return style{}
	case strings.ContainsAny(fields, "hs") && !strings.ContainsAny(fields, "dy"):
		return style{shows: clock}
	}
	return style{shows: date}
}
