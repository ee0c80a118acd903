package image

import (
	"bytes"
	"encoding/binary"
)

// orientation is EXIF's tag of that name, from 1 to 8. It says how a stored picture is turned and mirrored.
type orientation int

const upright orientation = 1

func (o orientation) transposes() bool { return o >= 5 }

// stored returns where the file has a pixel of the upright picture, which has the given size.
func (o orientation) stored(x, y, width, height int) (int, int) {
	if o == 2 || o == 3 || o == 6 || o == 7 {
		x = width - 1 - x
	}
	if o == 3 || o == 4 || o == 7 || o == 8 {
		y = height - 1 - y
	}
	if o.transposes() {
		return y, x
	}
	return x, y
}

// orientationOf reads the tag from a file in one of package image's formats. Viewers ignore a damaged one, and so does this.
func orientationOf(file []byte, format string) orientation {
	const exifMark, orientationTag, entrySize = "Exif\x00\x00", 0x0112, 12
	tiff := bytes.TrimPrefix(exifBlock(file, format), []byte(exifMark))
	if len(tiff) < 8 {
		return upright
	}
	var order binary.ByteOrder = binary.LittleEndian
	if tiff[0] == 'M' {
		order = binary.BigEndian
	}
	directory := skip(tiff, uint64(order.Uint32(tiff[4:])))
	if len(directory) < 2 {
		return upright
	}
	for left, entries := order.Uint16(directory), directory[2:]; left > 0 && len(entries) >= entrySize; left, entries = left-1, entries[entrySize:] {
		if value := order.Uint16(entries[8:]); order.Uint16(entries) == orientationTag && 1 <= value && value <= 8 {
			return orientation(value)
		}
	}
	return upright
}

// exifBlock walks a file's segments or chunks, and returns the rest of it from the EXIF data on, or nil.
func exifBlock(file []byte, format string) []byte {
	switch format {
	case "jpeg":
		const app1, startOfScan = 0xe1, 0xda
		for rest := skip(file, 2); len(rest) > 8 && rest[1] != startOfScan; rest = skip(rest, 2+uint64(binary.BigEndian.Uint16(rest[2:]))) {
			if rest[1] == app1 && string(rest[4:8]) == "Exif" {
				return rest[4:]
			}
		}
	case "png":
		for rest := skip(file, 8); len(rest) > 8; rest = skip(rest, 12+uint64(binary.BigEndian.Uint32(rest))) {
			if string(rest[4:8]) == "eXIf" {
				return rest[8:]
			}
		}
	case "webp":
		for rest := skip(file, 12); len(rest) > 8; rest = skip(rest, (9+uint64(binary.LittleEndian.Uint32(rest[4:])))&^1) {
			if string(rest[:4]) == "EXIF" {
				return rest[8:]
			}
		}
	}
	return nil
}

func skip(b []byte, n uint64) []byte { return b[min(n, uint64(len(b))):] }
