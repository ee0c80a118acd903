package image

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	_ "image/gif" // These register their formats.
	_ "image/jpeg"
	_ "image/png"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	_ "golang.org/x/image/bmp"
	_ "golang.org/x/image/webp"

	"github.com/nashgan/nashgan/internal/cpu/parallel"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
)

const formats = "PNG, JPEG, GIF, BMP or WebP"

// folder lists the pictures in a folder and below it, from their headers.
type folder struct {
	root string
	// pictures and strays have paths from the root, in the order of their names.
	pictures, strays []string
	// sizes counts the upright pictures of each size.
	sizes     map[image.Point]int
	hasColour bool
}

func readFolder(ctx context.Context, s settings.Settings) (*album, error) {
	f := &folder{root: s.Data, sizes: map[image.Point]int{}}
	root, err := os.Stat(f.root)
	if err != nil {
		return nil, err
	}
	if err := f.walk(ctx, ".", []os.FileInfo{root}); err != nil {
		return nil, err
	}
	if len(f.pictures) == 0 {
		return nil, fmt.Errorf("it is a folder with no %s file; name a file, or a folder of such images", formats)
	}
	if len(f.strays) > 0 {
		s.Notify(fmt.Sprintf("skipped %d of the folder's files, which are hidden or no %s, such as %q", len(f.strays), formats, f.strays[0]))
	}
	a := &album{shape: f.usualShape().resized(s.Size)}
	if err := a.checkCount(len(f.pictures)); err != nil {
		return nil, err
	}
	if others := len(f.pictures) - f.sizes[image.Pt(a.width, a.height)]; others > 0 && s.Size == 0 {
		s.Notify(fmt.Sprintf("cut and resized %d of the %d images to %d×%d; -size chooses another side", others, len(f.pictures), a.width, a.height))
	}
	if err := a.label(s, len(f.pictures), f.pictures); err != nil {
		return nil, err
	}
	a.pixels = make([]uint8, len(f.pictures)*a.size())
	// Each worker holds a whole photograph.
	const mostWorkers = 4
	err = parallel.Each(ctx, min(mostWorkers, cmp.Or(s.Threads, runtime.GOMAXPROCS(0))), len(f.pictures), func(_ context.Context, i int) error {
		return broken(f.pictures[i], a.decode(a.at(i), filepath.Join(f.root, f.pictures[i])))
	})
	a.dropColour()
	return a, err
}

// walk follows links, but never back into one of the folders above. It leaves out our own runs.
func (f *folder) walk(ctx context.Context, dir string, above []os.FileInfo) error {
	entries, err := os.ReadDir(filepath.Join(f.root, dir))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name := filepath.Join(dir, entry.Name())
		path := filepath.Join(f.root, name)
		switch info, statErr := os.Stat(path); {
		case strings.HasPrefix(entry.Name(), "."):
			f.strays = append(f.strays, name)
		case slices.Contains([]string{run.SamplesPlot, run.NearestPlot, run.ProgressPlot}, name) && run.Holds(f.root):
		case statErr == nil && info.IsDir():
			if !run.Holds(path) && !slices.ContainsFunc(above, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
				err = f.walk(ctx, name, append(above, info))
			}
		case statErr == nil && info.Mode().IsRegular():
			err = broken(name, f.add(name))
		default:
			f.strays = append(f.strays, name)
		}
		if len(f.pictures) > mostCount {
			err = fmt.Errorf("it has over %d images, which is the limit; give a part of them", mostCount)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// add goes by a file's content. Its name only says whether one that is no picture is stray or broken.
func (f *folder) add(name string) error {
	header, turn, err := readHeader(filepath.Join(f.root, name))
	if err != nil && !slices.Contains([]string{".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp"}, strings.ToLower(filepath.Ext(name))) {
		f.strays = append(f.strays, name)
		return nil
	} else if err != nil {
		return err
	}
	if err := checkSource(header.Width, header.Height); err != nil {
		return err
	}
	size := image.Pt(header.Width, header.Height)
	if turn.transposes() {
		size = image.Pt(size.Y, size.X)
	}
	f.sizes[size]++
	f.pictures = append(f.pictures, name)
	f.hasColour = f.hasColour || header.ColorModel != color.GrayModel && header.ColorModel != color.Gray16Model
	return nil
}

func readHeader(path string) (image.Config, orientation, error) {
	file, err := os.Open(path)
	if err != nil {
		return image.Config{}, upright, err
	}
	defer file.Close()
	content := bufio.NewReaderSize(file, 1<<14)
	// An error here comes again.
	start, _ := content.Peek(content.Size())
	start = bytes.Clone(start)
	header, format, err := image.DecodeConfig(content)
	return header, orientationOf(start, format), err
}

// usualShape has the commonest size, and of several such the smallest.
func (f *folder) usualShape() shape {
	var usual image.Point
	for size, count := range f.sizes {
		if cmp.Or(cmp.Compare(count, f.sizes[usual]), cmp.Compare(usual.X, size.X), cmp.Compare(usual.Y, size.Y)) > 0 {
			usual = size
		}
	}
	if f.hasColour {
		return shape{3, usual.Y, usual.X}
	}
	return shape{1, usual.Y, usual.X}
}

func (s shape) decode(dst []uint8, path string) error {
	file, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	picture, format, err := image.Decode(bytes.NewReader(file))
	if err == nil {
		s.fit(dst, picture, orientationOf(file, format))
	}
	return err
}

func broken(name string, err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("it is cut short")
	}
	if err != nil {
		return fmt.Errorf("the image %q can't be used (%w); save it again, or move it out of the folder", name, err)
	}
	return nil
}
