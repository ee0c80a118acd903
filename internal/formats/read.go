// Package formats reads and writes tables in the files of other tools: workbooks, Parquet and JSON, beside text and .npy.
//
// A reader spells each value as pandas does in CSV, and hands the cells to package tabular. So a table gives the same run in any form.
package formats

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// Request is what a caller wants of a file.
type Request struct {
	tabular.Request
	// Sheet names one of a workbook's.
	Sheet string
	// SkipNested takes a column of lists or records for an empty one, and doesn't refuse it.
	SkipNested bool
}

// Read tells the format from the content.
func (q Request) Read(r io.Reader) (table *tabular.Table, err error) {
	in := bufio.NewReader(r)
	// An error here comes again when the table is read.
	start, _ := in.Peek(1024)
	var read func([]byte) (*tabular.Table, error)
	switch {
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		read = q.readWorkbook
	case q.Sheet != "":
		return nil, fmt.Errorf("the file is no .xlsx workbook, so it has no sheet %q; leave out -sheet", q.Sheet)
	case bytes.HasPrefix(start, []byte("PAR1\x15")):
		read = q.readParquet
	case isJSON(start):
		read = q.readRecords
	default:
		return q.Request.Read(in)
	}
	content, err := io.ReadAll(io.LimitReader(in, tabular.MaxUnpacked+1))
	if err != nil {
		return nil, err
	} else if int64(len(content)) > tabular.MaxUnpacked {
		return nil, tabular.ErrUnpacked
	}
	defer func() {
		// The libraries index by what a file claims.
		if fault := recover(); fault != nil {
			table, err = nil, broken("file", fault)
		}
	}()
	return read(content)
}

func broken(what string, cause any) error {
	return fmt.Errorf("the %s is broken or cut short (%.200s); copy or save it again", what, fmt.Sprint(cause))
}

// refuseNested fails if the caller wants one of these columns.
func (q Request) refuseNested(all []string, nested map[int]bool) error {
	chosen := map[int]bool{}
	for _, choice := range q.Chosen {
		if j, err := tabular.Find(all, choice); err == nil {
			chosen[j] = true
		}
	}
	var wanted []string
	for j, name := range all {
		if nested[j] && (chosen[j] || len(q.Chosen) == 0 && q.All) {
			wanted = append(wanted, name)
		}
	}
	if wanted == nil || q.SkipNested {
		return nil
	}
	return fmt.Errorf("these columns are nested, with lists or records in their cells: %s; choose others with -columns, or flatten them, as pandas.json_normalize does",
		tabular.List(wanted, 8))
}
