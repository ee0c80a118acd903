package formats

import (
	"io"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// orderedGroup keeps the order of the columns, which parquet.Group would sort.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func writeParquet(w io.Writer, fields []Field, rows Rows) error {
	// A row group is held in memory until it is whole.
	const cellsInGroup = 4 << 20
	root := orderedGroup{Group: parquet.Group{}}
	for _, f := range fields {
		root.Group[f.Name] = parquet.Optional(nodeOf(f.Storage))
		root.fields = append(root.fields, parquet.Group{f.Name: root.Group[f.Name]}.Fields()...)
	}
	out := parquet.NewWriter(w, parquet.NewSchema("samples", root), parquet.KeyValueMetadata(arrowKey, arrowSchema(fields)),
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(int64(cellsInGroup/len(fields))))
	values := []parquet.Row{make(parquet.Row, len(fields))}
	for row, err := range rows {
		if err != nil {
			return err
		}
		for j, cell := range row {
			if values[0][j] = parquet.NullValue().Level(0, 0, j); cell != nil {
				values[0][j] = valueOf(cell, fields[j].Type).Level(0, 1, j)
			}
		}
		if _, err := out.WriteRows(values); err != nil {
			return err
		}
	}
	return out.Close()
}

func nodeOf(s tabular.Storage) parquet.Node {
	switch s.Type {
	case tabular.Boolean:
		return parquet.Leaf(parquet.BooleanType)
	case tabular.Integer, tabular.Duration:
		return parquet.Int(64)
	case tabular.Float:
		return parquet.Leaf(parquet.DoubleType)
	case tabular.Date:
		return parquet.Date()
	case tabular.Time:
		return parquet.TimeAdjusted(parquet.Microsecond, false)
	case tabular.Timestamp:
		return parquet.TimestampAdjusted(parquet.Microsecond, s.Zone != "")
	}
	// Not every reader knows the library's default encoding.
	return parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
}

func valueOf(cell any, t tabular.Type) parquet.Value {
	if d, isDuration := cell.(time.Duration); isDuration {
		return parquet.Int64Value(d.Microseconds())
	}
	x, isTime := cell.(time.Time)
	switch {
	case !isTime:
		return parquet.ValueOf(cell)
	case t == tabular.Date:
		return parquet.Int32Value(int32(x.Unix() / 86400))
	}
	return parquet.Int64Value(x.UnixMicro())
}
