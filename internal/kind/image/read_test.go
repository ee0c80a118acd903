package image

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/color/palette"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/bmp"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/npy"
	"github.com/nashgan/nashgan/internal/settings"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func put(dir, name string, content []byte) string {
	path := filepath.Join(dir, name)
	ok(0, os.MkdirAll(filepath.Dir(path), 0o777))
	ok(0, os.WriteFile(path, content, 0o666))
	return path
}

// marked paints a picture white, with its top left quarter in a colour.
func marked(picture draw.Image, c color.Color) draw.Image {
	draw.Draw(picture, picture.Bounds(), image.White, image.Point{}, draw.Src)
	draw.Draw(picture, image.Rectangle{Max: picture.Bounds().Max.Div(2)}, image.NewUniform(c), image.Point{}, draw.Src)
	return picture
}

func encode(picture image.Image, format string) []byte {
	var file bytes.Buffer
	switch format {
	case "png":
		ok(0, png.Encode(&file, picture))
	case "jpg":
		ok(0, jpeg.Encode(&file, picture, &jpeg.Options{Quality: 100}))
	case "gif":
		ok(0, gif.Encode(&file, picture, nil))
	case "bmp":
		ok(0, bmp.Encode(&file, picture))
	}
	return file.Bytes()
}

// filled returns a folder with enough grey pictures of 32×32.
func filled(t *testing.T, name func(i int) string) string {
	dir := t.TempDir()
	for i := range leastCount {
		put(dir, name(i), encode(marked(image.NewGray(image.Rect(0, 0, 32, 32)), color.Gray{Y: uint8(i)}), "png"))
	}
	return dir
}

func flat(i int) string { return fmt.Sprintf("z%02d.png", i) }

func read(t *testing.T, c settings.Config) (a *album, notices string, err error) {
	c.Notice = func(line string) { notices += line + "\n" }
	if isFolder(c.Data) {
		a, err = readFolder(t.Context(), settings.Settings{Config: c})
		return a, notices, err
	}
	file := kind.Open(t.Context(), c.Data)
	defer file.Close()
	content := bufio.NewReader(file)
	if !holdsImages(content) {
		t.Errorf("%s is not claimed", c.Data)
	}
	a, err = readArray(content, settings.Settings{Config: c})
	return a, notices, err
}

// quarters returns an image's colours at the middle of each quarter, row by row, to the nearest third of their range.
func (a *album) quarters(i int) string {
	var text []string
	for _, at := range []image.Point{{1, 1}, {3, 1}, {1, 3}, {3, 3}} {
		r, g, b, _ := a.picture(a.at(i)).At(at.X*a.width/4, at.Y*a.height/4).RGBA()
		text = append(text, fmt.Sprintf("%d%d%d", r/0x5556, g/0x5556, b/0x5556))
	}
	return strings.Join(text, " ")
}

func TestEveryKindOfPictureReadsAlike(t *testing.T) {
	dir, square, red := filled(t, flat), image.Rect(0, 0, 32, 32), color.NRGBA{R: 255, A: 255}
	want := map[string]string{}
	add := func(name string, picture draw.Image, c color.Color, corner string) {
		put(dir, name, encode(marked(picture, c), name[len(name)-3:]))
		want[name] = corner + " 222 222 222"
	}
	add("a.png", image.NewNRGBA(square), color.NRGBA{R: 255, A: 128}, "211")
	add("b.png", image.NewNRGBA64(square), red, "200")
	add("c.png", image.NewPaletted(square, palette.WebSafe), red, "200")
	add("d.png", image.NewGray16(square), color.Gray16{Y: 0x8000}, "111")
	add("e.png", image.NewNRGBA(image.Rect(0, 0, 300, 200)), color.NRGBA{B: 255}, "222")
	add("f.jpg", image.NewRGBA(image.Rect(0, 0, 200, 300)), red, "200")
	add("g.gif", image.NewRGBA(image.Rect(0, 0, 12, 12)), red, "200")
	add("h.bmp", image.NewRGBA(square), red, "200")
	put(dir, ".DS_Store", []byte("x"))
	put(dir, "notes.txt", []byte("BMW"))
	ok(0, os.Symlink(dir, filepath.Join(dir, "loop")))
	a, notices, err := read(t, settings.Config{Data: dir})
	if err != nil || a.shape != (shape{3, 32, 32}) || a.count() != leastCount+len(want) || a.classes != nil {
		t.Fatalf("got %v, and %+v", err, a)
	}
	for name, colours := range want {
		if got := a.quarters(int(name[0] - 'a')); got != colours {
			t.Errorf("%s has the colours %s, want %s", name, got, colours)
		}
	}
	if !strings.Contains(notices, "skipped 2") || !strings.Contains(notices, "resized 3 of") {
		t.Errorf("the notices are %q", notices)
	}
}

func TestAPhotographIsTurnedUpright(t *testing.T) {
	dir := filled(t, flat)
	// Each tag takes the stored top left corner to this quarter, by the EXIF standard.
	corners := []int{0, 1, 3, 2, 0, 1, 3, 2}
	file := encode(marked(image.NewGray(image.Rect(0, 0, 64, 48)), color.Black), "jpg")
	for i := range corners {
		exif := "\xff\xe1\x00\x22Exif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(rune(i+1)) + "\x00\x00\x00\x00\x00\x00"
		put(dir, fmt.Sprint(i, ".jpg"), slices.Concat(file[:2], []byte(exif), file[2:]))
	}
	a, _, _ := read(t, settings.Config{Data: dir, Size: 16})
	for i, corner := range corners {
		if got := strings.Fields(a.quarters(i)); slices.Index(got, "000") != corner {
			t.Errorf("orientation %d gives %v", i+1, got)
		}
	}
}

func array(dtype string, values []uint8, dims ...int) []byte {
	var file bytes.Buffer
	ok(0, npy.WriteHeader(&file, dtype, dims...))
	return append(file.Bytes(), values...)
}

func idx(values []uint8, dims ...int) []byte {
	file := []byte{0, 0, 8, byte(len(dims))}
	for _, length := range dims {
		file = binary.BigEndian.AppendUint32(file, uint32(length))
	}
	return append(file, values...)
}

func zipped(content []byte) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	ok(w.Write(content))
	ok(0, w.Close())
	return file.Bytes()
}

func counting(n int) []uint8 {
	values := make([]uint8, n)
	for i := range values {
		values[i] = uint8(i % 251)
	}
	return values
}

func TestEveryKindOfArrayReadsAlike(t *testing.T) {
	const n = leastCount
	values, last := counting(n*3*8*10), make([]uint8, n*3*8*10)
	for at := 0; at < len(values); at += 240 {
		interleave(last[at:at+240], values[at:at+240], 3)
	}
	var opaque []uint8
	for pixel := range slices.Chunk(last, 3) {
		opaque = append(append(opaque, pixel...), 255)
	}
	for name, file := range map[string][]byte{
		"idx": idx(values, 3*n, 8, 10), "gzip": zipped(idx(values, 3*n, 8, 10)), "grey": array("u1", values, 3*n, 8, 10), "one channel": array("u1", values, 3*n, 8, 10, 1),
		"channels first": array("u1", values, n, 3, 8, 10), "channels last": array("u1", last, n, 8, 10, 3), "alpha": array("u1", opaque, n, 8, 10, 4),
	} {
		if a, _, err := read(t, settings.Config{Data: put(t.TempDir(), name, file)}); err != nil || a.width != 10 || !slices.Equal(a.pixels, values) {
			t.Errorf("%s gives %v, and other pixels", name, err)
		}
	}
}

func TestEveryKindOfLabelsReadsAlike(t *testing.T) {
	var numbers []uint8
	lines, byFile := "\ufefflabel\r\n", "file,label\n"
	for i := range leastCount {
		numbers, lines = append(numbers, uint8(3+i/8)), fmt.Sprint(lines, 3+i/8, "\r\n")
		byFile += fmt.Sprintf("./%s, %d\n", flat(leastCount-1-i), 4-i/8)
	}
	dir, labels := filled(t, flat), t.TempDir()
	for _, c := range []settings.Config{
		{Data: filled(t, func(i int) string { return fmt.Sprintf("train/%d/%s", 3+i/8, flat(i)) })},
		{Data: dir, Labels: put(labels, "idx", zipped(idx(numbers, leastCount)))}, {Data: dir, Labels: put(labels, "npy", array("i1", numbers, leastCount))},
		{Data: dir, Labels: put(labels, "lines", []byte(lines))}, {Data: dir, Labels: put(labels, "by file", []byte(byFile))},
		{Data: dir, Labels: put(labels, "from a spreadsheet", []byte(strings.NewReplacer(",", ";", "\n", "\r;\r").Replace(byFile)))},
	} {
		if a, _, err := read(t, c); err != nil || fmt.Sprint(a.classes, a.labels[6:10]) != "[3 4] [0 0 1 1]" {
			t.Errorf("%+v gives %v, and %+v", c, err, a)
		}
	}
}

func TestWhatCannotBeReadNamesItsCause(t *testing.T) {
	whole := encode(marked(image.NewGray(image.Rect(0, 0, 32, 32)), color.Black), "png")
	beside := func(name string, content []byte) settings.Config {
		return settings.Config{Data: filepath.Dir(put(filled(t, flat), name, content))}
	}
	file := func(content []byte) settings.Config { return settings.Config{Data: put(t.TempDir(), "data", content)} }
	labelled := func(text string) settings.Config {
		return settings.Config{Data: filled(t, flat), Labels: put(t.TempDir(), "labels", []byte(text))}
	}
	for want, c := range map[string]settings.Config{
		`"cut.png" can't be used`:  beside("cut.png", whole[:len(whole)-30]),
		`"text.JPG" can't be used`: beside("text.JPG", []byte("<html>")),
		"it is 65535×65535":        beside("bomb.gif", []byte("GIF89a\xff\xff\xff\xff\x00\x00\x00")),
		"with no PNG":              {Data: t.TempDir()},
		"it is one picture":        file(whole),
		"give it to -labels":       file(idx(counting(20), 20)),
		"ends in image 2 of":       file(idx(counting(100), 20, 8, 8)),
		"goes on after":            file(idx(counting(20*64+1), 20, 8, 8)),
		"give at least 16":         file(idx(counting(64), 1, 8, 8)),
		"the limit is 2000000":     file(array("u1", nil, 1<<30, 8, 8)),
		"over 2 GiB":               file(array("u1", nil, 1<<20, 128, 128)),
		"must be uint8":            file(array("f4", nil, 20, 8, 8)),
		"up to 4 channels":         file(array("u1", nil, 20, 8, 8, 8)),
		"it has 17 labels":         labelled(strings.Repeat("a\n", 17)),
		`no label for "z01.png"`:   labelled("z00.png,a\n"),
	} {
		if _, _, err := read(t, c); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}
