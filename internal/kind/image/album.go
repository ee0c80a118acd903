package image

import (
	"bytes"
	"fmt"
	"slices"
)

// The limits, which docs/images.md states.
const (
	// The nets make images with sides from leastSide to mostSide. Larger ones become usualSide unless a size is given.
	leastSide, usualSide, mostSide = 8, 64, 128
	// mostSourceSide and mostSourcePixels bound a picture before it is resized.
	mostSourceSide, mostSourcePixels = 20_000, 1 << 26
	leastCount, mostCount            = 16, 2_000_000
	// mostBytes bounds all images together, after resizing.
	mostBytes   = 1<<31 - 1
	mostClasses = 1000
)

// shape is that of an image. Its values are stored as channels × height × width.
type shape struct{ channels, height, width int }

func (s shape) size() int   { return s.channels * s.height * s.width }
func (s shape) dims() []int { return []int{s.channels, s.height, s.width} }

// lastChannels returns the shape as files have it.
func (s shape) lastChannels() []int {
	if s.channels == 1 {
		return []int{s.height, s.width}
	}
	return []int{s.height, s.width, s.channels}
}

// resized returns the shape that the nets get for pictures of the shape s. side is the one that was asked for, or 0.
func (s shape) resized(side int) shape {
	switch {
	case side > 0:
		s.height, s.width = side, side
	case max(s.height, s.width) > mostSide:
		s.height, s.width = usualSide, usualSide
	case min(s.height, s.width) < leastSide:
		s.height, s.width = leastSide, leastSide
	}
	return s
}

func checkSource(width, height int) error {
	if min(width, height) < 1 || max(width, height) > mostSourceSide || width*height > mostSourcePixels {
		return fmt.Errorf("it is %d×%d, and the limits are 1 to %d pixels a side and %d in all", width, height, mostSourceSide, mostSourcePixels)
	}
	return nil
}

func (s shape) checkCount(count int) error {
	switch {
	case count < leastCount:
		return fmt.Errorf("it has %d images; give at least %d, and better %d or more", count, leastCount, safeCount)
	case count > mostCount:
		return fmt.Errorf("it has %d images, and the limit is %d; give a part of them", count, mostCount)
	case count > mostBytes/s.size():
		return fmt.Errorf("its %d images of %d×%d would take over 2 GiB, which is the limit; give a smaller -size, or fewer images", count, s.width, s.height)
	}
	return nil
}

// album is images of one shape.
type album struct {
	shape
	pixels []uint8
	// classes is nil, or has the names that labels index.
	classes []string
	labels  []int
}

func (a *album) count() int       { return len(a.pixels) / a.size() }
func (a *album) at(i int) []uint8 { return a.pixels[i*a.size():][:a.size()] }

// dropColour keeps one channel if all three agree in every image.
func (a *album) dropColour() {
	plane := a.height * a.width
	for picture := range slices.Chunk(a.pixels, a.size()) {
		if a.channels == 1 || !bytes.Equal(picture[:2*plane], picture[plane:]) {
			return
		}
	}
	grey := make([]uint8, 0, len(a.pixels)/3)
	for picture := range slices.Chunk(a.pixels, a.size()) {
		grey = append(grey, picture[:plane]...)
	}
	a.channels, a.pixels = 1, grey
}

// toUnits maps a value to the nets' units, from −1 to 1, and fromUnits maps it back.
func toUnits(value uint8) float64 { return float64(value)/127.5 - 1 }
func fromUnits(x float64) uint8   { return uint8(min(255, max(0, 127.5*x+128))) }
