package image

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image/png"
	"math"
	"net/url"
	"strconv"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/npy"
	"github.com/nashgan/nashgan/internal/settings"
)

func (c *codec) Write(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	switch to.Format {
	case ".npy":
		return c.writeArray(ctx, to, draws, n)
	case ".png":
		return c.writeGrid(to, draws, n)
	case kind.Folder:
		return c.writePictures(ctx, to, draws, n)
	}
	return settings.Errorf("out", "the run learned images; name a folder for PNGs, a .npy file, or a .png for one grid")
}

func (c *codec) writeArray(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	if err := npy.WriteHeader(to.Stream, "u1", append([]int{n}, c.lastChannels()...)...); err != nil {
		return err
	}
	stored := make([]uint8, c.size())
	return c.each(draws, n, c.classesOf(draws.Seed), func(values []uint8) error {
		interleave(stored, values, c.channels)
		_, err := to.Stream.Write(stored)
		return cmp.Or(err, ctx.Err())
	})
}

func (c *codec) writeGrid(to kind.Sink, draws kind.Draws, n int) error {
	const most = 1024
	if n < 1 || n > most {
		return settings.Errorf("n", "a grid holds 1 to %d images; ask for so many, or write them to a folder", most)
	}
	samples, err := c.take(draws, n, c.classesOf(draws.Seed))
	if err != nil {
		return err
	}
	return png.Encode(to.Stream, samples.grid(int(math.Ceil(math.Sqrt(float64(n)))), 1))
}

// writePictures numbers the files in the order of the draws, and ends each name with the class.
func (c *codec) writePictures(ctx context.Context, to kind.Sink, draws kind.Draws, n int) error {
	var file bytes.Buffer
	class, draw := c.classesOf(draws.Seed), 0
	return c.each(draws, n, class, func(values []uint8) error {
		name := fmt.Sprintf("%0*d", len(strconv.Itoa(n-1)), draw)
		if c.classes != nil {
			name += fmt.Sprintf("-%.100s", url.QueryEscape(c.classes[class(draw)]))
		}
		draw++
		file.Reset()
		if err := cmp.Or(png.Encode(&file, c.picture(values)), ctx.Err()); err != nil {
			return err
		}
		return to.Put(name+".png", file.Bytes())
	})
}
