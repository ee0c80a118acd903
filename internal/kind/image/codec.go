package image

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/internal/settings"
)

// codec draws images, each of a class if there are any.
type codec struct {
	shape
	classes []string
	// counts has the training images of each class that may be drawn, and 0 for the others.
	counts []float64
	// sharpening is fitted to the generator whenever it is judged.
	sharpening float64
}

func (a *album) newCodec() *codec {
	c := &codec{shape: a.shape, classes: a.classes, counts: make([]float64, len(a.classes))}
	for _, label := range a.labels {
		c.counts[label]++
	}
	return c
}

// These are the codec's names in a checkpoint. The shape and the classes are in the data's description.
const countsKey, sharpeningKey = "class_counts", "sharpening"

func (c *codec) Store(file tensorfile.File) error {
	return cmp.Or(file.Put(countsKey, c.counts), file.Put(sharpeningKey, c.sharpening))
}

func restore(file tensorfile.File, info data.Info) (kind.Codec, error) {
	dims := info.Shape
	if len(dims) == 2 {
		dims = []int{dims[0], dims[1], 1}
	}
	stored, err := layoutOf(append([]int{1}, dims...))
	c := &codec{shape: stored.shape, classes: info.Classes}
	if err != nil || c.resized(0) != c.shape || c.channels%2 == 0 || !slices.Equal(c.lastChannels(), info.Shape) {
		return nil, fmt.Errorf("its images have the shape %v", info.Shape)
	}
	if err := cmp.Or(file.Get(countsKey, &c.counts), file.Get(sharpeningKey, &c.sharpening)); err != nil {
		return nil, err
	}
	if c.sharpening < 0 || c.sharpening > 1 {
		return nil, fmt.Errorf("its sharpening is %v", c.sharpening)
	}
	if len(c.counts) != len(c.classes) || len(c.counts) > mostClasses || slices.ContainsFunc(c.counts, func(n float64) bool { return n < 1 || n > mostCount }) {
		return nil, errors.New("its counts don't fit its classes")
	}
	return c, nil
}

func (c *codec) DenseColumns(s settings.Settings) int {
	return c.pyramid(s.Channels)[len(s.Channels)].size()
}

func (c *codec) Under(settings.Config) (kind.Codec, error) { return c, nil }

func (c *codec) Where(_ kind.Draws, conditions []string) (kind.Codec, error) {
	if c.classes == nil {
		return nil, errors.New("it chooses a class, and this run's images had none; train on subfolders, or with -labels")
	}
	narrowed := &codec{c.shape, c.classes, slices.Clone(c.counts), c.sharpening}
	for _, condition := range conditions {
		key, name, _ := strings.Cut(condition, "=")
		if key != "label" && key != "label!" || !slices.Contains(c.classes, name) {
			return nil, fmt.Errorf("%q names no class; give label=NAME or label!=NAME, with one of %.300s", condition, strings.Join(c.classes, ", "))
		}
		for i, class := range c.classes {
			if (class == name) != (key == "label") {
				narrowed.counts[i] = 0
			}
		}
	}
	if floats.Sum(narrowed.counts) == 0 {
		return nil, errors.New("no class meets all the conditions; leave one out")
	}
	return narrowed, nil
}

func (c *codec) Describe() (kinds, rules []string) { return nil, nil }

func (c *codec) Format(_ int, value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

// Decoding does as each does.
func (c *codec) Decoding() (nets.Decoding, error) {
	all := func(x float64) []float64 { return slices.Repeat([]float64{x}, c.size()) }
	retouch := func(rows *gorgonia.Node) *gorgonia.Node { return c.sharpened(rows, c.sharpening) }
	return nets.Decoding{Centres: all(128), Units: all(127.5), Pixels: c.lastChannels(), Retouch: retouch, Classes: c.counts}, nil
}

// classesOf returns each draw's class. They have the shares of the training images.
func (c *codec) classesOf(seed uint64) func(draw int) int {
	if c.classes == nil {
		return func(int) int { return 0 }
	}
	stream := rng.New(seed, rng.Classes)
	shares := distuv.NewCategorical(c.counts, stream)
	return func(draw int) int {
		stream.Seek(draw, 0)
		return int(shares.Rand())
	}
}

// each hands use n images of the given classes. Each is in the memory of the one before.
func (c *codec) each(draws kind.Draws, n int, class func(draw int) int, use func(values []uint8) error) error {
	image := &album{shape: c.shape, pixels: make([]uint8, c.size())}
	return kind.Each(draws.Generator.RowsOf(draws.Weights, draws.Seed, class), n, func(row []float64) error {
		for j, x := range row {
			image.pixels[j] = fromUnits(x)
		}
		image.sharpen(c.sharpening)
		return use(image.pixels)
	})
}

func (c *codec) take(draws kind.Draws, n int, class func(draw int) int) (*album, error) {
	a := &album{shape: c.shape, pixels: make([]uint8, 0, n*c.size())}
	return a, c.each(draws, n, class, func(values []uint8) error {
		a.pixels = append(a.pixels, values...)
		return nil
	})
}

// interleave writes an image with its channels last.
func interleave[T uint8 | float64](dst []T, values []uint8, channels int) {
	for at := range dst {
		dst[at] = T(values[at%channels*len(dst)/channels+at/channels])
	}
}

func (c *codec) Sample(draws kind.Draws, n int) (*mat.Dense, error) {
	return kind.Take(func(yield func([]float64, error) bool) {
		row := make([]float64, c.size())
		err := c.each(draws, n, c.classesOf(draws.Seed), func(values []uint8) error {
			interleave(row, values, c.channels)
			yield(row, nil)
			return nil
		})
		if err != nil {
			yield(nil, err)
		}
	}, n, c.size())
}
