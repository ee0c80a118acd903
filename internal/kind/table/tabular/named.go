package tabular

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// Named reads a file that states its columns, and gives its rows as cells with decimal points. Rows count from 1, in the place of lines.
// rows is how many it has, so that a file past a limit is refused unread.
func (q Request) Named(names []string, rows int, records iter.Seq2[[]string, error]) (*Table, error) {
	if len(names) > maxWidth {
		return nil, fmt.Errorf("the table has %d columns, and the limit is %d; save fewer", len(names), maxWidth)
	}
	s, err := newSheet(names, len(names), q)
	if err == nil {
		err = s.checkSize(rows)
	}
	if err != nil {
		return nil, err
	}
	t, line, size := &textReader{layout: &layout{width: len(names), usual: len(names)}, sheet: s, mark: '.'}, 0, int64(0)
	for cells, err := range records {
		if err != nil {
			return nil, err
		}
		for j, cell := range cells {
			cells[j], size = trim(decode(cell)), size+int64(len(cell))
		}
		if line++; size > MaxUnpacked {
			return nil, ErrUnpacked
		}
		if len(cells) > 1 && !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
			continue
		}
		if err := t.addRow(&record{line: line, cells: cells}); err != nil {
			return nil, err
		}
	}
	if t.rows == 0 {
		return nil, errors.New("the table has no rows")
	}
	return t.table()
}

// ErrUnpacked refuses a file that unpacks to more than MaxUnpacked.
var ErrUnpacked = fmt.Errorf("the file unpacks to more than the limit of %d GiB; save fewer columns, or a random sample of the rows", MaxUnpacked>>30)
