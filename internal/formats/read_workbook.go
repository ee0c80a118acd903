package formats

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"github.com/xuri/nfp"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// A streamed cell doesn't tell its style. So the styles of dates, times and durations are made to show one of these marks in the place of the number.
const dateMark, clockMark, spanMark = "\ue000", "\ue001", "\ue002"

// usualEpoch is the day that a workbook counts from, unless it has the Mac's.
func usualEpoch() time.Time { return time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC) }

// readWorkbook reads a sheet as the CSV that it would be saved as, so titles and totals are left out alike.
func (q Request) readWorkbook(content []byte) (*tabular.Table, error) {
	if err := checkArchive(content); err != nil {
		return nil, err
	}
	// Nothing is unpacked to a temporary file, where others might read it.
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: tabular.MaxUnpacked, UnzipXMLSizeLimit: tabular.MaxUnpacked})
	if err != nil {
		return nil, broken("workbook", err)
	}
	defer book.Close()
	name, err := chooseSheet(book, q.Sheet)
	if err != nil {
		return nil, err
	}
	s, err := openSheet(book, name)
	if err != nil {
		return nil, broken("workbook", err)
	}
	q.Plain = true
	table, err := q.Request.Read(s)
	if err != nil {
		return nil, fmt.Errorf("sheet %q: %w", name, err)
	}
	return table, nil
}

// checkArchive judges a file by its list of contents, beyond which package zip unpacks nothing.
func checkArchive(content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return broken("workbook", err)
	}
	size, hasSheet := 0.0, false
	for _, file := range archive.File {
		name := strings.ToLower(file.Name)
		size, hasSheet = size+float64(file.UncompressedSize64), hasSheet || strings.Contains(name, "worksheets") && strings.HasSuffix(name, ".xml")
	}
	switch {
	case !hasSheet:
		return errors.New("the file is a zip archive but no .xlsx workbook, as .ods, .xlsb and .npz are; save the table as .xlsx or CSV")
	case size > tabular.MaxUnpacked:
		return tabular.ErrUnpacked
	}
	return nil
}

// chooseSheet needs no name if only one sheet is visible and filled.
func chooseSheet(book *excelize.File, asked string) (string, error) {
	names := book.GetSheetList()
	if len(names) == 0 {
		return "", broken("workbook", "it lists no sheet")
	}
	if asked != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, asked) })
		if n, err := strconv.Atoi(asked); i < 0 && err == nil {
			i = n - 1
		}
		if i < 0 || i >= len(names) {
			return "", fmt.Errorf("there is no sheet %q; choose among %s, or give a number from 1 to %d", asked, tabular.List(names, 30), len(names))
		}
		return names[i], nil
	}
	filled := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		visible, _ := book.GetSheetVisible(name)
		rows, err := book.Rows(name)
		return !visible || err != nil || !rows.Next()
	})
	if len(filled) > 1 {
		return "", fmt.Errorf("the workbook has the sheets %s; choose one with -sheet", tabular.List(filled, 30))
	}
	return append(filled, names[0])[0], nil
}

// sheet is a reader of CSV.
type sheet struct {
	// raw has every digit of a number, and shown tells a date or a truth value from one.
	raw, shown *excelize.Rows
	epoch      time.Time
	// ahead has the first rows, whose widest all others are padded to.
	ahead [][]string
	width int
	text  bytes.Buffer
	out   *csv.Writer
}

func openSheet(book *excelize.File, name string) (s *sheet, err error) {
	const headRows = 1000
	s = &sheet{epoch: usualEpoch()}
	s.out = csv.NewWriter(&s.text)
	if p, err := book.GetWorkbookProps(); err == nil && p.Date1904 != nil && *p.Date1904 {
		s.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if err = markStyles(book); err == nil {
		s.raw, err = book.Rows(name)
	}
	if err == nil {
		s.shown, err = book.Rows(name)
	}
	for err == nil && len(s.ahead) < headRows {
		var row []string
		if row, err = s.next(); err == io.EOF {
			return s, nil
		}
		s.ahead, s.width = append(s.ahead, row), max(s.width, len(row))
	}
	return s, err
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

func (s *sheet) next() ([]string, error) {
	if !s.raw.Next() || !s.shown.Next() {
		return nil, cmp.Or(s.raw.Error(), io.EOF)
	}
	raw, err := s.raw.Columns(excelize.Options{RawCellValue: true})
	row, other := s.shown.Columns()
	for j := range min(len(row), len(raw)) {
		row[j] = s.spell(raw[j], row[j])
	}
	return row, cmp.Or(err, other)
}

func (s *sheet) spell(raw, shown string) string {
	const mostDigits, day = 15, 24 * time.Hour
	if raw == shown {
		return raw
	}
	x, err := strconv.ParseFloat(raw, 64)
	// A workbook's times are good to a millisecond.
	days, clock := int(math.Floor(x)), time.Duration((x-math.Floor(x))*float64(day)).Round(time.Millisecond)
	switch mark := strings.TrimPrefix(shown, "-"); {
	case err != nil, len(raw) > mostDigits && !strings.ContainsAny(raw, ".eE"):
		return raw
	case shown == "TRUE", shown == "FALSE":
		return spellBool(x != 0)
	case mark == spanMark, mark == clockMark && days != 0 && x < 61:
		return spellDuration(time.Duration(days)*day + clock)
	case mark == clockMark && days == 0:
		return spellClock(time.Time{}.Add(clock))
	case mark != dateMark && mark != clockMark:
		return shown
	case s.epoch.Year() < 1900 && x >= 1 && x < 60:
		// Excel counts a 29th of February in 1900.
		days++
	}
	return spellTime(s.epoch.AddDate(0, 0, days).Add(clock), false)
}

// markStyles leaves only the marks, and the formats that pad a code with zeros. Any other might round.
func markStyles(book *excelize.File) error {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return nil
	}
	for i := range len(book.Styles.CellXfs.Xf) {
		style, err := book.GetStyle(i)
		if err != nil {
			return err
		}
		code := ""
		if style.CustomNumFmt != nil {
			code = *style.CustomNumFmt
		}
		if mark := markOf(style.NumFmt, code); mark != "" {
			marked, err := book.NewStyle(&excelize.Style{CustomNumFmt: new(`"` + mark + `"`)})
			if err != nil {
				return err
			}
			book.Styles.CellXfs.Xf[i].NumFmtID = book.Styles.CellXfs.Xf[marked].NumFmtID
		} else if len(code) < 2 || strings.Trim(code, "0") != "" {
			book.Styles.CellXfs.Xf[i].NumFmtID = nil
		}
	}
	return nil
}

// markOf takes a format's code, or else its number in ECMA-376, 18.8.30.
func markOf(builtIn int, code string) (mark string) {
	switch {
	case code != "":
	case builtIn == 46:
		return spanMark
	case builtIn >= 18 && builtIn <= 21, builtIn == 32, builtIn == 33, builtIn == 45, builtIn == 47:
		return clockMark
	case builtIn >= 14 && builtIn <= 22, builtIn >= 27 && builtIn <= 36, builtIn >= 50 && builtIn <= 58:
		return dateMark
	}
	parser, fields := nfp.NumberFormatParser(), ""
	for _, section := range parser.Parse(code) {
		for _, token := range section.Items {
			if token.TType == nfp.TokenTypeElapsedDateTimes {
				return spanMark
			} else if token.TType == nfp.TokenTypeDateTimes {
				fields += strings.ToLower(token.TValue)
			}
		}
	}
	switch {
	case fields == "":
		return ""
	case strings.ContainsAny(fields, "hs") && !strings.ContainsAny(fields, "dy"):
		return clockMark
	}
	return dateMark
}
