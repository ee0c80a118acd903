package formats

import (
	"encoding/base64"
	"time"

	flatbuffers "github.com/google/flatbuffers/go"
)

// arrowType is what Parquet's own schema can't say of a column: a timestamp's zone, and the unit of a duration.
type arrowType struct {
	zone string
	tick time.Duration
}

// arrowTypes reads the schema that pyarrow, pandas and polars add to a Parquet file. The numbers are those of Arrow's Message.fbs and Schema.fbs.
func arrowTypes(encoded string) map[string]arrowType {
	const (
		prefix                                = 8
		messageHeader, schemaFields           = 2, 1
		fieldName, fieldTypeTag, fieldType    = 0, 2, 3
		timestamp, zoneOfTimestamp            = 10, 1
		duration, unitOfDuration, defaultUnit = 18, 0, 1
	)
	message, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(message) <= prefix {
		return nil
	}
	root := flatTable{flatbuffers.Table{Bytes: message, Pos: prefix + flatbuffers.GetUOffsetT(message[prefix:])}}
	schema, types := root.child(messageHeader), map[string]arrowType{}
	for i := range schema.VectorLen(schema.at(schemaFields)) {
		field := schema.table(schema.Vector(schema.at(schemaFields)) + flatbuffers.UOffsetT(i*flatbuffers.SizeUOffsetT))
		switch field.GetByteSlot(slot(fieldTypeTag), 0) {
		case timestamp:
			types[field.text(fieldName)] = arrowType{zone: field.child(fieldType).text(zoneOfTimestamp)}
		case duration:
			details := field.child(fieldType)
			unit := details.GetInt16Slot(slot(unitOfDuration), defaultUnit)
			types[field.text(fieldName)] = arrowType{tick: []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}[unit]}
		}
	}
	return types
}

type flatTable struct{ flatbuffers.Table }

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

func (t flatTable) at(field int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(slot(field)))
}

func (t flatTable) table(pointer flatbuffers.UOffsetT) flatTable {
	return flatTable{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(pointer)}}
}

func (t flatTable) child(field int) flatTable { return t.table(t.Pos + t.at(field)) }

func (t flatTable) text(field int) string {
	if t.at(field) == 0 {
		return ""
	}
	return string(t.ByteVector(t.Pos + t.at(field)))
}
