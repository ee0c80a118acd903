package table

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/table/frame"
	"github.com/nashgan/nashgan/internal/kind/table/ranks"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
)

// codec draws a table's rows.
type codec struct {
	stored
	// Columns has those of the file. The embedded codec's go on with their parts.
	Columns []frame.Column
	about   []data.Column
	filter  filter
}

// stored is what a checkpoint holds of a codec.
type stored struct {
	*ranks.Codec
	// Least is the fewest people who share any value that it holds. It is 0 if the run is from before people were protected.
	Least int `json:"least_people,omitempty"`
	// Noise is the share of the draws' variance that noise replaces, to keep samples away from the training rows.
	Noise float64 `json:"noise,omitempty"`
	// Storage has the types that the columns had in a typed file, for samples in one.
	Storage map[string]tabular.Storage `json:"storage,omitempty"`
}

// The codec's names in a checkpoint.
const tableKey, mixingName = "table", "table.mixing"

func (c *codec) Store(file tensorfile.File) error {
	if c.Dim() > 0 {
		file.Tensors[mixingName] = tensorfile.Tensor{Shape: []int{c.Dim(), c.Dim()}, Values: c.Mixing.RawMatrix().Data}
	}
	return file.Put(tableKey, c.stored)
}

func restore(file tensorfile.File, info data.Info) (kind.Codec, error) {
	c, mixing := &codec{stored: stored{Codec: new(ranks.Codec)}}, file.Tensors[mixingName].Values
	if err := file.Get(tableKey, &c.stored); err != nil {
		return nil, err
	}
	c.Columns, c.about = frame.Whole(c.Codec.Columns), info.Columns
	if len(c.Columns) != len(info.Columns) || len(mixing) != c.Dim()*c.Dim() || c.Noise < 0 || c.Noise > 1 {
		return nil, errors.New("its table doesn't fit its columns")
	}
	if c.Dim() > 0 {
		c.Mixing = mat.NewDense(c.Dim(), c.Dim(), mixing)
	}
	return c, c.Check()
}

func (c *codec) Model(s settings.Settings) nets.Model { return s.Model(c.NetColumns()) }

func (c *codec) DenseColumns(settings.Settings) int { return len(c.NetColumns()) }

// Under can't protect the people of an older run, which doesn't know who they are. Scaled numbers never held a real value.
func (c *codec) Under(s settings.Config) (kind.Codec, error) {
	if c.Least == 0 && c.Dim() > 0 && !s.KeepRealValues {
		return nil, settings.Errorf("keep-real-values", "the run is from before people were protected, and its samples may show real names, rare values and extremes; "+
			"train a new run, or give -keep-real-values if the data is public")
	}
	return c, nil
}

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
		noise := rng.New(draws.Seed, rng.Jitter)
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
			addNoise(block, c.Noise, noise)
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
func (c *codec) rows(decoded kind.Rows, seed uint64) kind.Rows {
	return func(yield func([]float64, error) bool) {
		done, seed := 0, seed
		if c.Least == 0 {
			// The small seeds that people type give an older run the identifiers that they always gave.
			seed >>= 16
		}
		for row, err := range decoded {
			if err == nil && !frame.AllHold(c.filter.conditions, row) {
				continue
			}
			for j := range row {
				if c.Columns[j].Kind == frame.Identifier && !math.IsNaN(row[j]) {
					row[j] = c.Columns[j].NewID(seed, done)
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
	return kind.Take(c.rows(c.decoded(draws), draws.Seed), n, len(c.Columns))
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
