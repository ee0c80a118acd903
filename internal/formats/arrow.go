package formats

import (
	"encoding/base64"
	"encoding/binary"
	"slices"
	"time"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

// arrowKey names the schema that pyarrow, pandas and polars add to a Parquet file. It is one message, behind a mark and its length.
const arrowKey, arrowPrefix = "ARROW:schema", 8

// The fields and the types' tags in Arrow's Message.fbs and Schema.fbs.
const (
	messageVersion, messageHeaderTag, messageHeader, schemaFields              = 0, 1, 2, 1
	fieldName, fieldNullable, fieldTag, fieldType, fieldDictionary, fieldCount = 0, 1, 2, 3, 4, 6

	tagInt, tagFloat, tagText, tagBool, tagDate, tagTime, tagTimestamp, tagDuration = 2, 3, 5, 6, 8, 9, 10, 18
	// A unit or a precision is a type's first field. A zone or a width in bits is its second.
	typeUnit, typeDetail = 0, 1
)

// arrowType is what Parquet's own schema can't say of a column: a timestamp's zone, the unit of a duration, and that it is a category.
type arrowType struct {
	zone       string
	tick       time.Duration
	dictionary bool
}

func arrowTypes(encoded string) map[string]arrowType {
	message, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(message) <= arrowPrefix {
		return nil
	}
	root := flatTable{flatbuffers.Table{Bytes: message, Pos: arrowPrefix + flatbuffers.GetUOffsetT(message[arrowPrefix:])}}
	schema, types := root.child(messageHeader), map[string]arrowType{}
	for i := range schema.VectorLen(schema.at(schemaFields)) {
		field := schema.table(schema.Vector(schema.at(schemaFields)) + flatbuffers.UOffsetT(i*flatbuffers.SizeUOffsetT))
		t, details := arrowType{dictionary: field.at(fieldDictionary) != 0}, field.child(fieldType)
		switch field.GetByteSlot(slot(fieldTag), 0) {
		case tagTimestamp:
			t.zone = details.text(typeDetail)
		case tagDuration:
			t.tick = []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}[details.GetInt16Slot(slot(typeUnit), 1)]
		}
		types[field.text(fieldName)] = t
	}
	return types
}

func arrowSchema(fields []Field) string {
	const version5, isSchema, continuation = 4, 1, 0xffffffff
	b, offsets := flatbuffers.NewBuilder(0), make([]flatbuffers.UOffsetT, len(fields))
	for j, f := range fields {
		offsets[j] = addArrowField(b, f, j)
	}
	b.StartVector(flatbuffers.SizeUOffsetT, len(offsets), flatbuffers.SizeUOffsetT)
	for _, offset := range slices.Backward(offsets) {
		b.PrependUOffsetT(offset)
	}
	list := b.EndVector(len(offsets))
	b.StartObject(schemaFields + 1)
	b.PrependUOffsetTSlot(schemaFields, list, 0)
	schema := b.EndObject()
	b.StartObject(messageHeader + 1)
	b.PrependInt16Slot(messageVersion, version5, 0)
	b.PrependByteSlot(messageHeaderTag, isSchema, 0)
	b.PrependUOffsetTSlot(messageHeader, schema, 0)
	b.Finish(b.EndObject())
	message := b.FinishedBytes()
	message = append(message, make([]byte, -len(message)&7)...)
	prefix := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, continuation), uint32(len(message)))
	return base64.StdEncoding.EncodeToString(append(prefix, message...))
}

func addArrowField(b *flatbuffers.Builder, f Field, id int) flatbuffers.UOffsetT {
	// A double has the number of a microsecond. A default that no value has makes each be written.
	const day, microsecond, never = 0, 2, -1
	name, zone := b.CreateString(f.Name), b.CreateString(f.Zone)
	integer := func(bits int32) flatbuffers.UOffsetT {
		b.StartObject(2)
		b.PrependInt32Slot(0, bits, never)
		b.PrependBoolSlot(1, true, false)
		return b.EndObject()
	}
	var dictionary, details flatbuffers.UOffsetT
	if f.Dictionary {
		index := integer(32)
		b.StartObject(2)
		b.PrependInt64Slot(0, int64(id), never)
		b.PrependUOffsetTSlot(1, index, 0)
		dictionary = b.EndObject()
	}
	if f.Type == tabular.Integer {
		details = integer(64)
	} else {
		b.StartObject(2)
		switch f.Type {
		case tabular.Date:
			b.PrependInt16Slot(typeUnit, day, never)
		case tabular.Float, tabular.Time, tabular.Timestamp, tabular.Duration:
			b.PrependInt16Slot(typeUnit, microsecond, never)
		}
		if f.Type == tabular.Time {
			b.PrependInt32Slot(typeDetail, 64, never)
		} else if f.Zone != "" {
			b.PrependUOffsetTSlot(typeDetail, zone, 0)
		}
		details = b.EndObject()
	}
	b.StartObject(fieldCount)
	b.PrependUOffsetTSlot(fieldName, name, 0)
	b.PrependBoolSlot(fieldNullable, true, false)
	b.PrependByteSlot(fieldTag, map[tabular.Type]byte{
		tabular.Text: tagText, tabular.Boolean: tagBool, tabular.Integer: tagInt, tabular.Float: tagFloat,
		tabular.Date: tagDate, tabular.Time: tagTime, tabular.Timestamp: tagTimestamp, tabular.Duration: tagDuration,
	}[f.Type], 0)
	b.PrependUOffsetTSlot(fieldType, details, 0)
	b.PrependUOffsetTSlot(fieldDictionary, dictionary, 0)
	return b.EndObject()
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
