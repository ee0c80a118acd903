package formats

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// leaf is how to read one of a file's columns of values.
type leaf struct {
	// place is that of its cell in a row.
	place int
	spell func(parquet.Value) string
}

func (q Request) readParquet(content []byte) (*tabular.Table, error) {
	file, err := parquet.OpenFile(bytes.NewReader(content), int64(len(content)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, broken("Parquet file", err)
	}
	var unpacked int64
	for _, group := range file.Metadata().RowGroups {
		if unpacked += group.TotalByteSize; unpacked > tabular.MaxUnpacked {
			return nil, tabular.ErrUnpacked
		}
	}
	schema, _ := file.Lookup(arrowKey)
	arrow, nested, leaves := arrowTypes(schema), map[int]bool{}, make([]leaf, len(file.Schema().Columns()))
	var names []string
	var stored []tabular.Storage
	for _, c := range file.Root().Columns() {
		// pandas saves an index without a name as such a column.
		if strings.HasPrefix(c.Name(), "__index_level_") {
			continue
		}
		var s tabular.Storage
		if nested[len(names)] = !c.Leaf() || c.Repeated(); !nested[len(names)] {
			leaves[c.Index()].place = len(names)
			if leaves[c.Index()].spell, s, err = speller(c.Type(), arrow[c.Name()]); err != nil {
				return nil, fmt.Errorf("column %q: %w", c.Name(), err)
			}
		}
		names, stored = append(names, c.Name()), append(stored, s)
	}
	if err := q.refuseNested(names, nested); err != nil {
		return nil, err
	}
	table, err := q.Named(names, int(file.NumRows()), func(yield func([]string, error) bool) { spellRows(file, leaves, len(names), yield) })
	if err != nil {
		return nil, err
	}
	table.Stored = map[string]tabular.Storage{}
	for _, name := range table.Names {
		if j, err := tabular.Find(names, name); err == nil && stored[j].Type != "" {
			table.Stored[name] = stored[j]
		}
	}
	return table, nil
}

func spellRows(file *parquet.File, leaves []leaf, width int, yield func([]string, error) bool) {
	in, rows, cells := parquet.NewReader(file), make([]parquet.Row, 256), make([]string, width)
	defer in.Close()
	for {
		n, err := in.ReadRows(rows)
		for _, row := range rows[:n] {
			clear(cells)
			for _, value := range row {
				if l := leaves[value.Column()]; l.spell != nil && !value.IsNull() {
					cells[l.place] = l.spell(value)
				}
			}
			if !yield(cells, nil) {
				return
			}
		}
		if err != nil {
			if err != io.EOF {
				yield(nil, broken("Parquet file", err))
			}
			return
		}
	}
}

// speller returns how a type's values are written as text, and the type if that text wouldn't show it.
func speller(t parquet.Type, arrow arrowType) (spell func(parquet.Value) string, s tabular.Storage, err error) {
	var logical any
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.DateType:
		return func(v parquet.Value) string { return spellTime(time.Unix(int64(v.Int32())*86400, 0).UTC(), false) }, s, nil
	case *format.TimeType:
		return func(v parquet.Value) string { return spellClock(instant(v.Int64(), l.Unit)) }, s, nil
	case *format.TimestampType:
		zone := time.UTC
		if s.Type = tabular.Timestamp; l.IsAdjustedToUTC {
			zone, err = loadZone(arrow.zone)
			s.Zone = zone.String()
		}
		return func(v parquet.Value) string { return spellTime(instant(v.Int64(), l.Unit).In(zone), l.IsAdjustedToUTC) }, s, err
	case *format.DecimalType:
		return func(v parquet.Value) string { return spellDecimal(v, int(l.Scale)) }, s, nil
	case *format.UUIDType:
		return func(v parquet.Value) string { return uuid.UUID(v.ByteArray()).String() }, s, nil
	case *format.Float16Type:
		return func(v parquet.Value) string {
			return spellFloat(float64(float16.Frombits(binary.LittleEndian.Uint16(v.ByteArray())).Float32()), 32)
		}, s, nil
	case *format.IntType:
		if !l.IsSigned {
			return func(v parquet.Value) string {
				return strconv.FormatUint(v.Uint64()<<(64-l.BitWidth)>>(64-l.BitWidth), 10)
			}, s, nil
		}
	}
	if arrow.tick != 0 {
		s.Type = tabular.Duration
		return func(v parquet.Value) string { return spellDuration(time.Duration(v.Int64()) * arrow.tick) }, s, nil
	}
	s.Type = map[parquet.Kind]tabular.Type{
		parquet.Float: tabular.Float, parquet.Double: tabular.Float, parquet.ByteArray: tabular.Text, parquet.Int96: tabular.Timestamp,
	}[t.Kind()]
	s.Dictionary = arrow.dictionary && s.Type == tabular.Text
	return spellPlain, s, nil
}

func spellPlain(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Boolean:
		return spellBool(v.Boolean())
	case parquet.Int32:
		return strconv.Itoa(int(v.Int32()))
	case parquet.Int64:
		return strconv.FormatInt(v.Int64(), 10)
	case parquet.Int96:
		// Spark's timestamp is nanoseconds and a Julian day.
		const firstOf1970 = 2440588
		parts := v.Int96()
		return spellTime(time.Unix((int64(parts[2])-firstOf1970)*86400, int64(parts[1])<<32|int64(parts[0])).UTC(), false)
	case parquet.Float:
		return spellFloat(float64(v.Float()), 32)
	case parquet.Double:
		return spellFloat(v.Double(), 64)
	}
	if !utf8.Valid(v.ByteArray()) {
		return hex.EncodeToString(v.ByteArray())
	}
	return string(v.ByteArray())
}

func instant(ticks int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(ticks).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(ticks).UTC()
	}
	return time.Unix(0, ticks).UTC()
}

func spellDecimal(v parquet.Value, places int) string {
	units := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		units.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		units.SetInt64(v.Int64())
	default:
		// The bytes are in two's complement.
		digits := v.ByteArray()
		if units.SetBytes(digits); len(digits) > 0 && digits[0] >= 0x80 {
			units.Sub(units, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(digits))))
		}
	}
	const mostPlaces = 76
	places = max(0, min(places, mostPlaces))
	return new(big.Rat).SetFrac(units, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(places)), nil)).FloatString(places)
}

// loadZone takes a name such as Europe/Paris, an offset such as +05:30, or "" for UTC.
func loadZone(name string) (*time.Location, error) {
	if t, err := time.Parse("-07:00", name); err == nil {
		_, offset := t.Zone()
		return time.FixedZone(name, offset), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return time.UTC, fmt.Errorf("its time zone, %.60q, is unknown; convert it to UTC, or to one such as Europe/Paris", name)
	}
	return zone, nil
}
