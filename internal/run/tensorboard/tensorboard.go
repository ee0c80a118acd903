// Package tensorboard writes the events that TensorBoard reads: TFRecords of TensorFlow's event.proto and summary.proto, whose field numbers these are.
package tensorboard

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image/png"
	"math"
	"math/bits"
	"time"

	"github.com/nashgan/nashgan/internal/protobuf"
)

// Version stands at the start of every file.
const Version = "brain.Event:2"

const (
	timeField, stepField, versionField, summaryField, sessionField = 1, 2, 3, 5, 7
	// A record is its length, that's checksum, the event and its checksum.
	lengthSize, sumSize = 8, 4
)

func event(step int) protobuf.Message {
	return protobuf.Message{}.Float64(timeField, float64(time.Now().UnixMicro())/1e6).Int(stepField, step)
}

func record(event []byte) []byte {
	length := binary.LittleEndian.AppendUint64(nil, uint64(len(event)))
	return append(withSum(length), withSum(event)...)
}

func withSum(content []byte) []byte {
	sum := crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli))
	return binary.LittleEndian.AppendUint32(bytes.Clone(content), bits.RotateLeft32(sum, -15)+0xa282ead8)
}

// Header begins a file.
func Header() []byte { return record(event(0).Text(versionField, Version)) }

// Rewind makes readers forget what came before it, from a step on.
func Rewind(step int) []byte {
	const status, start = 1, 1
	return record(event(step).Bytes(sessionField, protobuf.Message{}.Int(status, start)))
}

// Scalars holds a step's values, but for those that are NaN.
func Scalars(step int, names []string, values []float64) []byte {
	var summary protobuf.Message
	for i, x := range values {
		if !math.IsNaN(x) {
			summary = summary.Bytes(1, protobuf.Message{}.Text(1, names[i]).Float32(2, float32(x)))
		}
	}
	return record(event(step).Bytes(summaryField, summary))
}

// Picture holds a PNG. It is empty for any other content.
func Picture(step int, name string, content []byte) []byte {
	const rgba = 4
	size, err := png.DecodeConfig(bytes.NewReader(content))
	if err != nil {
		return nil
	}
	image := protobuf.Message{}.Int(1, size.Height).Int(2, size.Width).Int(3, rgba).Bytes(4, content)
	return record(event(step).Bytes(summaryField, protobuf.Message{}.Bytes(1, protobuf.Message{}.Text(1, name).Bytes(4, image))))
}

// Scan returns how much of one of our files is whole, and the first step that it has nothing of.
func Scan(file []byte) (whole, next int) {
	const stepAt = lengthSize + sumSize + 1 + 8 + 1
	for rest := file; len(rest) > stepAt; rest = file[whole:] {
		length := int(min(binary.LittleEndian.Uint64(rest), uint64(len(rest))))
		if lengthSize+sumSize+length > len(rest) || !bytes.HasPrefix(rest, record(rest[lengthSize+sumSize:][:length])) {
			break
		}
		step, n := binary.Uvarint(rest[stepAt:])
		if next = int(step); n > 0 && stepAt+n < len(rest) && rest[stepAt+n]>>3 == summaryField {
			next++
		}
		whole += lengthSize + length + 2*sumSize
	}
	return whole, next
}
