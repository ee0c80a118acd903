package image

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/nashgan/nashgan/internal/npy"
	"github.com/nashgan/nashgan/internal/settings"
)

func startsWith(in *bufio.Reader, magic string) bool {
	// An error here comes again when the data is read.
	start, _ := in.Peek(len(magic))
	return string(start) == magic
}

// isIDX knows the format of MNIST: two zeros, a type from 8 to 14, the number of axes, and their lengths.
func isIDX(in *bufio.Reader) bool {
	start, err := in.Peek(4)
	return err == nil && start[0] == 0 && start[1] == 0 && 8 <= start[2] && start[2] <= 14 && 1 <= start[3] && start[3] <= 4
}

func isPicture(in *bufio.Reader) bool {
	start, _ := in.Peek(16)
	return startsWith(in, "\x89PNG") || startsWith(in, "\xff\xd8\xff") || startsWith(in, "GIF89a") || bytes.Contains(start, []byte("WEBPVP8"))
}

// holdsImages only peeks. It also claims one picture, and IDX labels, so that readArray can say what to give in their place.
func holdsImages(in *bufio.Reader) bool {
	start, _ := in.Peek(in.Size())
	content := bufio.NewReader(bytes.NewReader(start))
	if startsWith(content, npy.Magic) {
		header, err := npy.ReadHeader(content)
		return err == nil && len(header.Shape) > 2
	}
	return isIDX(content) || isPicture(content)
}

// readIDXHeader returns the shape of an array of bytes.
func readIDXHeader(in io.Reader) (dims []int, err error) {
	const unsignedBytes = 8
	var start [4]byte
	if _, err := io.ReadFull(in, start[:]); err != nil {
		return nil, err
	}
	if start[2] != unsignedBytes {
		return nil, errors.New("the IDX file holds other numbers than unsigned bytes; save them as a .npy array of uint8")
	}
	lengths := make([]int32, start[3])
	if err := binary.Read(in, binary.BigEndian, lengths); err != nil {
		return nil, errors.New("the IDX file's header is cut short; copy it again")
	}
	for _, length := range lengths {
		dims = append(dims, int(length))
	}
	return dims, nil
}

func readArrayHeader(in *bufio.Reader) (dims []int, err error) {
	switch {
	case isIDX(in):
		return readIDXHeader(in)
	case isPicture(in):
		return nil, errors.New("it is one picture; name a folder of many")
	}
	header, err := npy.ReadHeader(in)
	switch {
	case err != nil:
		return nil, err
	case header.Type != "u1":
		return nil, fmt.Errorf("the array holds numbers of the type %s, and images must be uint8; scale them from 0 to 255, and save a.round().astype('uint8')", header.Type)
	case header.FortranOrder:
		return nil, errors.New("the array is in Fortran's order; save numpy.ascontiguousarray(a)")
	}
	return header.Shape, nil
}

// layout says how an array holds an image. A second or a fourth channel is alpha.
type layout struct {
	shape
	channelsFirst bool
}

func layoutOf(dims []int) (layout, error) {
	isChannels := func(length int) bool { return 1 <= length && length <= 4 }
	switch {
	case len(dims) == 1:
		return layout{}, errors.New("it holds labels; give it to -labels, and the images to -data")
	case len(dims) == 3:
		return layout{shape: shape{1, dims[1], dims[2]}}, nil
	case len(dims) == 4 && isChannels(dims[3]):
		return layout{shape: shape{dims[3], dims[1], dims[2]}}, nil
	case len(dims) == 4 && isChannels(dims[1]):
		return layout{shape{dims[1], dims[2], dims[3]}, true}, nil
	}
	return layout{}, fmt.Errorf("the array has the shape %v; reshape images to N×H×W, or to N×H×W×C with up to 4 channels, and a table to (rows, columns)", dims)
}

// draw copies an image of the array to picture.
func (l layout) draw(picture *image.NRGBA, values []uint8) {
	plane := l.height * l.width
	pixelStride, channelStride := l.channels, 1
	if l.channelsFirst {
		pixelStride, channelStride = 1, plane
	}
	colourStride := channelStride * ((l.channels - 1) / 2)
	for at := range plane {
		from, to := values[at*pixelStride:], picture.Pix[4*at:][:4]
		to[0], to[1], to[2], to[3] = from[0], from[colourStride], from[2*colourStride], 255
		if l.channels%2 == 0 {
			to[3] = from[(l.channels-1)*channelStride]
		}
	}
}

func readArray(in *bufio.Reader, s settings.Settings) (*album, error) {
	dims, err := readArrayHeader(in)
	if err != nil {
		return nil, err
	}
	stored, err := layoutOf(dims)
	if err != nil {
		return nil, err
	}
	if err := checkSource(stored.width, stored.height); err != nil {
		return nil, fmt.Errorf("its first image can't be used (%w); save smaller ones", err)
	}
	a, count := &album{shape: stored.resized(s.Size)}, dims[0]
	if a.channels%2 == 0 {
		a.channels--
	}
	if err := a.checkCount(count); err != nil {
		return nil, err
	}
	if s.Size == 0 && (a.height != stored.height || a.width != stored.width) {
		s.Notify(fmt.Sprintf("cut and resized the images to %d×%d; -size chooses another side", a.width, a.height))
	}
	if err := a.label(s, count, nil); err != nil {
		return nil, err
	}
	return a, a.readImages(in, stored, count)
}

func (a *album) readImages(in *bufio.Reader, stored layout, count int) error {
	values, picture := make([]uint8, stored.size()), image.NewNRGBA(image.Rect(0, 0, stored.width, stored.height))
	a.pixels = make([]uint8, count*a.size())
	for i := range count {
		if _, err := io.ReadFull(in, values); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("it ends in image %d of the %d that its header promises; copy or save it again", i+1, count)
		} else if err != nil {
			return err
		}
		if stored.shape == a.shape && (a.channels == 1 || stored.channelsFirst) {
			copy(a.at(i), values)
			continue
		}
		stored.draw(picture, values)
		a.fit(a.at(i), picture, upright)
	}
	// Reading to the end also checks gzip's sum.
	if _, err := in.ReadByte(); err == nil {
		return fmt.Errorf("it goes on after the %d images that its header promises; save one array in a file", count)
	} else if err != io.EOF {
		return fmt.Errorf("%w; copy it again", err)
	}
	return nil
}
