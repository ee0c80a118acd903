package table

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
)

// codec draws a table's rows.
type codec struct {
	*ranks.Codec
	// Columns has those of the file. The embedded codec's go on with their parts.
	Columns []frame.Column
	filter  filter
}

// The codec's names in a checkpoint.
const tableKey, mixingName = "table", "table.mixing"

func (c *codec) Store(file tensorfile.File) error {
	if c.Dim() > 0 {
		file.Tensors[mixingName] = tensorfile.Tensor{Shape: []int{c.Dim(), c.Dim()}, Values: c.Mixing.RawMatrix().Data}
	}
	return file.Put(tableKey, c.Codec)
}

func restore(file tensorfile.File, info data.Info) (kind.Codec, error) {
	c, mixing := &codec{Codec: new(ranks.Codec)}, file.Tensors[mixingName].Values
	if err := file.Get(tableKey, c.Codec); err != nil {
		return nil, err
	}
	c.Columns = frame.Whole(c.Codec.Columns)
	if len(c.Columns) != len(info.Columns) || len(mixing) != c.Dim()*c.Dim() {
		return nil, errors.New("its table doesn't fit its columns")
	}
	if c.Dim() > 0 {
		c.Mixing = mat.NewDense(c.Dim(), c.Dim(), mixing)
	}
	return c, c.Check()
}

func (c *codec) Under(settings.Config) (kind.Codec, error) { return c, nil }

func (c *codec) Describe() (kinds, rules []string) {
	for _, column := range c.Columns {
		kinds = append(kinds, string(column.Kind))
	}
	return kinds, c.Rules.Describe(c.Codec.Columns)
}

func (c *codec) Format(column int, value float64) string {
	return c.Columns[column].FormatNumber(value)
}

// decoded gives the rows that the draws stand for, a block at a time. It leaves identifiers at 0.
func (c *codec) decoded(draws kind.Draws) kind.Rows {
	const patience = 10
	return func(yield func([]float64, error) bool) {
		decoder, block, filled, barren := c.Decoder(draws.Seed), mat.NewDense(ranks.Block, len(c.NetColumns()), nil), 0, 0
		for draw, err := range draws.Rows {
			if err != nil {
				yield(nil, err)
				return
			}
			block.SetRow(filled, draw)
			if filled++; filled < ranks.Block {
				continue
			}
			filled, barren = 0, barren+1
			for _, row := range decoder.Decode(block) {
				if barren = 0; !yield(row, nil) {
					return
				}
			}
			if barren == patience {
				yield(nil, fmt.Errorf("none of %d draws keeps all the table's rules; train with -unconstrained, which turns them off", patience*ranks.Block))
				return
			}
		}
	}
}

// rows gives those that pass the filter, with their identifiers.
func (c *codec) rows(draws kind.Draws) kind.Rows {
	return func(yield func([]float64, error) bool) {
		done := 0
		for row, err := range c.decoded(draws) {
			if err == nil && !frame.AllHold(c.filter.conditions, row) {
				continue
			}
			for j := range row {
				if c.Columns[j].Kind == frame.Identifier {
					row[j] = c.Columns[j].FirstID + float64(done)
				}
			}
			if done++; !yield(row, err) {
				return
			}
		}
	}
}

// take returns n rows, as a frame.Table holds them.
func (c *codec) take(draws kind.Draws, n int) (*mat.Dense, error) {
	return kind.Take(c.rows(draws), n, len(c.Columns))
}

func (c *codec) Sample(draws kind.Draws, n int) (*mat.Dense, error) {
	if err := c.filter.check(n); err != nil {
		return nil, err
	}
	rows, err := c.take(draws, n)
	if err != nil {
		return nil, err
	}
	rows.Apply(c.asNumber, rows)
	return rows, nil
}

// asNumber gives a date such as 20240131 its own digits again.
func (c *codec) asNumber(_, column int, x float64) float64 { return c.Columns[column].AsNumber(x) }
