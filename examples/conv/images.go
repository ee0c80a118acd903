package main

import (
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
)

// images holds each image's pixels row by row, from −1 for the background to 1.
type images struct {
	height, width int
	pixels        [][]float32
}

// newImages scales the values to −1 to 1, and pads the images with background to sides that are multiples of 4.
func newImages[T byte | float64](values []T, height, width int) (images, error) {
	low, high := float32(slices.Min(values)), float32(slices.Max(values))
	if !(low < high) {
		return images{}, errors.New("all its pixels are the same, so there is nothing to learn")
	}
	m := images{height: (height + 3) / 4 * 4, width: (width + 3) / 4 * 4}
	for image := range slices.Chunk(values, height*width) {
		padded := slices.Repeat([]float32{-1}, m.height*m.width)
		for i, value := range image {
			padded[i/width*m.width+i%width] = 2*(float32(value)-low)/(high-low) - 1
		}
		m.pixels = append(m.pixels, padded)
	}
	return m, nil
}

func load(path, label string) (m images, err error) {
	if path == "" {
		return drawDigits(2000, 16)
	}
	file, err := os.Open(path)
	if err != nil {
		return m, err
	}
	defer file.Close()
	name, r := strings.ToLower(path), io.Reader(file)
	if strings.HasSuffix(name, ".gz") {
		r, err = gzip.NewReader(file)
	}
	switch {
	case err != nil:
	case strings.HasSuffix(strings.TrimSuffix(name, ".gz"), ".csv"):
		m, err = readCSV(r, label)
	default:
		m, err = readIDX(r)
	}
	if err != nil {
		return m, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// readIDX reads the format of MNIST's images: a header of four big-endian numbers, and then a byte for each pixel.
func readIDX(r io.Reader) (images, error) {
	const bytesInThreeAxes = 0x0803
	var header struct{ Magic, Count, Height, Width uint32 }
	if err := binary.Read(r, binary.BigEndian, &header); err != nil || header.Magic != bytesInThreeAxes {
		return images{}, errors.New("it is no IDX file of images; name the file of images and not that of labels, and let a compressed file end in .gz")
	}
	values, err := io.ReadAll(r)
	if err != nil {
		return images{}, err
	}
	if len(values) == 0 || float64(len(values)) != float64(header.Count)*float64(header.Height)*float64(header.Width) {
		return images{}, fmt.Errorf("it has %d pixels for %d images of %d×%d; download it again", len(values), header.Count, header.Height, header.Width)
	}
	return newImages(values, int(header.Height), int(header.Width))
}

func readCSV(r io.Reader, label string) (images, error) {
	table, err := data.ReadTable(r, nil)
	if err != nil {
		return images{}, err
	}
	rows, columns := table.Points.Dims()
	skip := slices.Index(table.Names, label)
	var values []float64
	for i := range rows * columns {
		if i%columns != skip {
			values = append(values, table.Points.At(i/columns, i%columns))
		}
	}
	side := int(math.Sqrt(float64(len(values) / rows)))
	if side == 0 || side*side*rows != len(values) {
		return images{}, fmt.Errorf("its rows have %d numbers, which is no square; name the column that is no pixel with -label", len(values)/rows)
	}
	return newImages(values, side, side)
}

// distance returns the mean distance of the samples from the nearest of the first images, as a root mean square over the pixels.
func (m images) distance(samples *mat.Dense) (mean float64) {
	const mostImages = 2000
	rows, size := samples.Dims()
	for row := range rows {
		nearest, sample := math.Inf(1), samples.RawRowView(row)
		for _, image := range m.pixels[:min(len(m.pixels), mostImages)] {
			sum := 0.0
			for i, pixel := range image {
				sum += (float64(pixel) - sample[i]) * (float64(pixel) - sample[i])
			}
			nearest = min(nearest, sum)
		}
		mean += math.Sqrt(nearest/float64(size)) / float64(rows)
	}
	return mean
}
