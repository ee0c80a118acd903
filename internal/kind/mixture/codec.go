package mixture

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/formats"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/scaling"
	"github.com/nashgan/nashgan/internal/kind/table/tabular"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
)

// codec centres and scales each column.
type codec struct {
	columns  []data.Column
	scalings []scaling.Scaling
}

func fit(columns []data.Column, scale float64) (*codec, error) {
	c := &codec{columns: columns}
	for _, column := range columns {
		s, err := scaling.Fit(column, scale)
		if err != nil {
			return nil, err
		}
		c.scalings = append(c.scalings, s)
	}
	return c, nil
}

const centreName, unitName = "scaling.centre", "scaling.unit"

func (c *codec) Decoding() (d nets.Decoding, _ error) {
	for _, s := range c.scalings {
		d.Centres, d.Units = append(d.Centres, s.Centre), append(d.Units, s.Unit)
	}
	return d, nil
}

func (c *codec) Store(file tensorfile.File) error {
	d, err := c.Decoding()
	file.Tensors[centreName], file.Tensors[unitName] = tensorfile.Vector(d.Centres), tensorfile.Vector(d.Units)
	return err
}

func restore(file tensorfile.File, info data.Info) (kind.Codec, error) {
	c, centres, units := &codec{columns: info.Columns}, file.Tensors[centreName].Values, file.Tensors[unitName].Values
	if dim := len(c.columns); dim == 0 || len(centres) != dim || len(units) != dim || slices.Min(units) <= 0 {
		return nil, errors.New("its scaling doesn't fit its columns")
	}
	for j, centre := range centres {
		c.scalings = append(c.scalings, scaling.Scaling{Centre: centre, Unit: units[j]})
	}
	return c, nil
}

func (c *codec) Model(s settings.Settings) nets.Model {
	return s.Model(make([]nets.Column, len(c.columns)))
}

func (c *codec) DenseColumns(settings.Settings) int { return len(c.columns) }

func (c *codec) Under(settings.Config) (kind.Codec, error) { return c, nil }

func (c *codec) Where(kind.Draws, []string) (kind.Codec, error) {
	return nil, errors.New("it chooses among the rows of a table, and this run learned a mixture; leave it out")
}

func (c *codec) Describe() (kinds, rules []string) {
	return slices.Repeat([]string{"number"}, len(c.columns)), nil
}

func (c *codec) Format(_ int, value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

func (c *codec) rows(draws kind.Draws) kind.Rows {
	return func(yield func([]float64, error) bool) {
		for row, err := range draws.Rows {
			for j, x := range row {
				row[j] = c.scalings[j].Decode(x)
			}
			if !yield(row, err) {
				return
			}
		}
	}
}

func (c *codec) Sample(draws kind.Draws, n int) (*mat.Dense, error) {
	return kind.Take(c.rows(draws), n, len(c.columns))
}

func (c *codec) Write(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	if to.Format != kind.CSV {
		var fields []formats.Field
		for _, column := range c.columns {
			fields = append(fields, formats.Field{Name: column.Name, Storage: tabular.Storage{Type: tabular.Float}})
		}
		return to.WriteTyped(ctx, fields, c.rows(draws), n, func(_ int, x float64) any { return x })
	}
	out, cells := csv.NewWriter(to.Stream), make([]string, len(c.columns))
	for j, column := range c.columns {
		cells[j] = tabular.AsText(column.Name)
	}
	err := cmp.Or(out.Write(cells), kind.Each(c.rows(draws), n, func(row []float64) error {
		for j, x := range row {
			cells[j] = c.Format(j, x)
		}
		return cmp.Or(out.Write(cells), ctx.Err())
	}))
	out.Flush()
	return cmp.Or(out.Error(), err)
}
