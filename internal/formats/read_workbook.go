package formats

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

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
