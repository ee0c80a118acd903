package formats

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

func writeWorkbook(w io.Writer, fields []Field, n int, rows Rows) error {
	if n >= excelize.TotalRows {
		return Unfit{fmt.Errorf("a sheet has room for %d rows; ask for fewer, or name a .parquet or .csv file", excelize.TotalRows-1)}
	}
	book := excelize.NewFile()
	defer book.Close()
	out, err := book.NewStreamWriter(book.GetSheetName(0))
	if err != nil {
		return err
	}
	styles, cells := map[tabular.Type]int{}, make([]any, len(fields))
	codes := map[tabular.Type]string{tabular.Date: "yyyy-mm-dd", tabular.Time: "hh:mm:ss", tabular.Timestamp: "yyyy-mm-dd hh:mm:ss", tabular.Duration: "[h]:mm:ss"}
	for j, f := range fields {
		if cells[j] = f.Name; codes[f.Type] == "" {
			continue
		}
		styles[f.Type], err = book.NewStyle(&excelize.Style{CustomNumFmt: new(codes[f.Type])})
		// A date that doesn't fit its column shows as ####.
		if err = cmp.Or(err, out.SetColWidth(j+1, j+1, float64(len(codes[f.Type])+2))); err != nil {
			return err
		}
	}
	if err := out.SetRow("A1", cells); err != nil {
		return err
	}
	line := 1
	for row, err := range rows {
		for j := 0; err == nil && j < len(row); j++ {
			cells[j], err = workbookCell(row[j], fields[j], styles)
		}
		if line++; err == nil {
			err = out.SetRow("A"+strconv.Itoa(line), cells)
		}
		if err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return book.Write(w)
}

// workbookCell turns into text what a spreadsheet would change: a number of over 15 digits, a time in a zone or before March 1900, and a negative duration.
func workbookCell(cell any, f Field, styles map[tabular.Type]int) (any, error) {
	const mostExact, day, firstSoundDay = 1e15, 86400, 61
	switch x := cell.(type) {
	case string:
		if len(x) > excelize.TotalCellChars && len(utf16.Encode([]rune(x))) > excelize.TotalCellChars {
			return nil, Unfit{fmt.Errorf("a cell has room for %d characters, and column %q has more; name a .parquet or .csv file", excelize.TotalCellChars, f.Name)}
		}
	case int64:
		if x >= mostExact || x <= -mostExact {
			return strconv.FormatInt(x, 10), nil
		}
	case time.Duration:
		if x < 0 {
			return spellDuration(x), nil
		}
		return excelize.Cell{StyleID: styles[f.Type], Value: notBelow(x.Seconds() / day)}, nil
	case time.Time:
		epoch := usualEpoch()
		if f.Type == tabular.Time {
			epoch = time.Unix(0, 0)
		}
		days := float64(x.UnixMicro()-epoch.UnixMicro()) / (day * 1e6)
		if f.Zone != "" || f.Type != tabular.Time && (days < firstSoundDay || x.Add(time.Second/2).Year() > 9999) {
			return spellTime(x, f.Zone != ""), nil
		}
		return excelize.Cell{StyleID: styles[f.Type], Value: notBelow(days)}, nil
	}
	return cell, nil
}

// notBelow keeps 22:00 from being shown as 21:59:59, once a cell has cut its days off after 15 digits.
func notBelow(days float64) float64 { return math.Ceil(days*1e9) / 1e9 }
