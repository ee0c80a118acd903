package main

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/nashgan/nashgan/internal/compare/stats"
)

// table starts with its header. If it has an out, each row is printed there as it comes, since the next may take minutes.
type table struct {
	rows [][]string
	out  io.Writer
}

// add appends a row, given as a format with | between its cells.
func (t *table) add(format string, args ...any) {
	row := strings.Split(fmt.Sprintf(format, args...), "|")
	t.rows = append(t.rows, row)
	if t.out == nil {
		return
	}
	fmt.Fprintf(t.out, "| %s |\n", strings.Join(row, " | "))
	if len(t.rows) == 1 {
		fmt.Fprintf(t.out, "|%s\n", strings.Repeat("---|", len(row)))
	}
}

// newTable prints a Markdown table's header.
func newTable(out io.Writer, header string) *table {
	t := &table{out: out}
	t.add("%s", header)
	return t
}

// median returns that of values, or NaN if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return stats.Median(values).Median
}

// medianOf returns the median of one figure of each run.
func medianOf[T any](runs []T, figure func(T) float64) float64 {
	var values []float64
	for _, r := range runs {
		values = append(values, figure(r))
	}
	return median(values)
}
